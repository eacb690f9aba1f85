# docs/ holds the developers' pages, so the site is built elsewhere.
destination: _build/site

template:
  bootstrap: 5

reference:
  - title: Fit
    contents: [factor_lasso, formula-terms, from-fixest, factorlasso-notes, factor_lasso_tuning, kstep_bootstrap, factorlasso-package]
  - title: Read a fit
    contents:
      - summary.factor_lasso
      - confint.factor_lasso
      - plot.factor_lasso
      - tidy.factor_lasso
      - factor_lasso-extractors
      - factor_lasso-tables
      - factor_lasso-integrations
  - title: Compare
    contents: [compare_methods, explain_controls, guard_sensitivity, confounding_sensitivity]
  - title: Simulate
    contents: [simulate_panel, monte_carlo, plot.factor_lasso_study]

articles:
  - title: Using the package
    navbar: ~
    contents: [factorlasso, castle, reporting, method]
  - title: The paper's results
    navbar: The paper's results
    contents: [guns, institutions, simulations]
