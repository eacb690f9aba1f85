# docs/ holds the developers' pages, so the site is built elsewhere.
destination: _build/site

template:
  bootstrap: 5

reference:
  - title: Fit a model
    contents:
      - factor_lasso
      - formula-terms
      - staggered
      - from-fixest
      - factor_lasso_tuning
      - kstep_bootstrap
      - factorlasso-package
  - title: Read a fit
    contents:
      - summary.factor_lasso
      - factorlasso-notes
      - confint.factor_lasso
      - plot.factor_lasso
      - tidy.factor_lasso
      - factor_lasso-extractors
      - factor_lasso-tables
      - factor_lasso-integrations
  - title: See what the estimate depends on
    contents:
      - compare_assumptions
      - explain_controls
      - confounding_sensitivity
      - guard_sensitivity
      - compare_methods
  - title: Simulate
    contents: [simulate_panel, monte_carlo, plot.factor_lasso_study]

articles:
  - title: Using the package
    navbar: ~
    contents: [factorlasso, reporting, castle, method]
  - title: The paper's results
    navbar: The paper's results
    contents: [guns, institutions, simulations]
