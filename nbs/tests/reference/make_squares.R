# Simulate squares.csv, and fit it with blocks, dose trends and a random trend by lmerTest.
# Run as: Rscript make_squares.R .
suppressMessages({library(lmerTest); library(emmeans); library(jsonlite)})
folder <- commandArgs(TRUE)[1]

set.seed(30)
plans <- strsplit(c("ABDC", "BCAD", "CDBA", "DACB"), "")
doses <- c(A = 0, B = 5, C = 15, D = 40)
d <- expand.grid(time = 1:3, period = 1:4, cow = 1:4, square = 1:3)
d$treatment <- mapply(function(cow, p) plans[[cow]][p], d$cow, d$period)
id <- 4 * (d$square - 1) + d$cow
x <- doses[d$treatment]
d$y <- round(30 + x / 5 - x^2 / 300 + rnorm(12, 0, 2)[4 * (d$square - 1) + d$period] +
  rnorm(12, 0, 3)[id] + rnorm(12, -1, 1)[id] * d$period + rnorm(48, 0, 0.7)[4 * (id - 1) + d$period] +
  rnorm(nrow(d), 0, 0.8), 3)
d <- d[!(id == 3 & d$period == 4) & !(id == 10 & d$period == 2) & (d$time == 1 | runif(nrow(d)) > 0.1), ]
write.csv(d, file.path(folder, "squares.csv"), row.names = FALSE, quote = FALSE)

d <- transform(d, id = factor(paste(square, cow)), S = factor(square), P = factor(period),
  V = factor(time), treatment = factor(treatment), z = period - 2.5)
one <- d[d$time == 1, ]
control <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-12))
emm_options(lmer.df = "satterthwaite")
shown <- function(x) unname(as.matrix(as.data.frame(x)[2:4]))
fit <- function(formula, data) {
  model <- lmer(formula, data, control = control)
  means <- emmeans(model, "treatment")
  trends <- list(linear = solve(crossprod(cbind(1, doses)), t(cbind(1, doses)))[2, ],
    quadratic = solve(crossprod(cbind(1, doses, doses^2)), t(cbind(1, doses, doses^2)))[3, ])
  orthogonal <- as.data.frame(contr.poly(4, scores = doses)[, 1:2])
  list(means = shown(means), contrasts = shown(contrast(means, "trt.vs.ctrl")),
    trends = shown(contrast(means, trends)),
    trend_pvalues = summary(contrast(means, as.list(orthogonal)))$p.value,
    treatment = anova(model)["treatment", "F value"], llf = c(logLik(model)),
    sd = as.data.frame(VarCorr(model))$sdcor)
}
expected <- list(
  blocks = fit(y ~ S * P + treatment + (1 | id), one),
  trend = fit(y ~ P + treatment + (1 | id) + (0 + z | id), one),
  both = fit(y ~ S * P + treatment + (1 | id) + (0 + z | id), one),
  times = fit(y ~ (P + treatment) * V + (1 | id) + (1 | id:P) + (0 + z | id), d))
write_json(expected, file.path(folder, "squares.json"), digits = 12, auto_unbox = TRUE)
