withr::local_options(factorlasso.threads = 2, .local_envir = teardown_env())
