# Makes the three files that the studies read, from the public ones. docs/data.md says where those
# are. A file that is there already is left alone.
# Usage: Rscript studies/data.R FOLDER

setwd(commandArgs(TRUE))

# The correlates that measure the outcome, and those that restate the castle doctrine.
crime <- c(
  "cartheftrate", "carthefttotal", "murderrate", "propcrimerate", "propcrimetotal", "raperate",
  "rapetotal", "robrate", "vcrimetotal", "rarrestsi", "rdrenrati", "rprop", "ruse", "rvcarrsti",
  "rviol"
)
castle_laws <- c("guncontrol_stand_your_ground", "bdtr", "fguns")

# A balanced panel, beside each complete numeric correlate that varies within states and years.
# `rank` is the state's place in the alphabet, counting the District of Columbia.
with_correlates <- function(panel, rank, year, without) {
  all <- as.data.frame(get(load("cspp_correlates.rda")))
  rows <- match(paste(sort(unique(all$state))[rank], year), paste(all$state, all$year))
  is_usable <- function(x) {
    if (!is.numeric(x) || anyNA(x)) return(FALSE)
    within <- x - ave(x, rank)
    sd(within - ave(within, year)) > 1e-10 * sd(x)
  }
  usable <- as.list(Filter(is_usable, all[rows, setdiff(names(all), without)]))
  cbind(panel, usable[!duplicated(usable)])
}

castle_cspp <- function() {
  castle <- read.csv("castle_doctrine.csv")
  own <- c(
    "sid", "year", "l_homicide", "post", "popwt", "unemployrt", "poverty", "blackm_15_24",
    "whitem_15_24", "blackm_25_44", "whitem_25_44", "l_police", "l_income", "l_prisoner",
    "l_lagprisoner", "l_exp_subsidy", "l_exp_pubwelfare"
  )
  with_correlates(castle[own], castle$sid, castle$year, c(crime, castle_laws))
}

levitt_cspp <- function() {
  all <- read.csv("donohue_levitt.csv")
  levitt <- all[!all$statenum %in% c(2, 9, 12) & all$year %in% 85:97, ]
  levitt$popwt <- ave(levitt$popul, levitt$statenum)
  covariates <- grep("^xx", names(levitt), value = TRUE)
  own <- c("statenum", "year", "lpc_viol", "efaviol", "popwt", covariates)
  with_correlates(levitt[own], levitt$statenum, 1900 + levitt$year, crime)
}

# vignette("guns") explains how the years and the weights are recovered.
cook_ludwig_guns <- function() {
  public <- get(load("gun_clean.RData"))
  county <- public$CountyCode
  values <- Filter(function(x) sd(x) > 1e-10, public[names(public) != "CountyCode"])
  by_county <- t(sapply(split(values, county), unlist))
  weight <- svd(by_county)$u[, nrow(by_county)][factor(county)]^2
  year <- 1979 + ave(seq_along(county), county, FUN = seq_along)
  signif(data.frame(county, year, weight = weight / mean(weight), values), 10)
}

for (name in c("castle_cspp", "levitt_cspp", "cook_ludwig_guns")) {
  file <- paste0(name, ".csv.gz")
  if (file.exists(file)) next
  data <- get(name)()
  write.csv(data, gzfile(file), row.names = FALSE)
  cat(sprintf("%s: %d rows, %d columns\n", file, nrow(data), ncol(data)))
}
