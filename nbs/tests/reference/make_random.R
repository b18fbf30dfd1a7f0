# Simulate random.csv, and fit it with additive random effects by lmerTest and nlme.
# Run as: Rscript make_random.R .
suppressMessages({library(nlme); library(lmerTest); library(pbkrtest); library(jsonlite)})
folder <- commandArgs(TRUE)[1]

set.seed(22)
plans <- strsplit(c("ABAB", "BABA", "ABBA", "BAAB"), "")
d <- expand.grid(time = 1:4, period = 1:4, subject = 1:20)
d$treatment <- mapply(function(s, p) plans[[(s - 1) %% 4 + 1]][p], d$subject, d$period)
d$w <- sample(1:3, nrow(d), TRUE)
b <- d$treatment == "B"
noise <- c(t(chol(0.4^abs(outer(1:4, 1:4, "-")))) %*% matrix(rnorm(nrow(d)), 4))
d$y <- round(20 + b * d$time / 4 + rnorm(20, 0, 2)[d$subject] + rnorm(40)[2 * d$subject - b] +
  rnorm(80)[4 * (d$subject - 1) + d$period] + noise * ifelse(b, 1.5, 1), 3)
# In `flat`, every subject has the same average response to B, so that variance stops at 0.
d$flat <- round(d$y - ave(d$y, d$subject, d$treatment) + ave(d$y, d$subject), 3)
d <- d[runif(nrow(d)) > 0.1 & !(d$subject %in% c(2, 9, 11) & d$period > 2), ]
write.csv(d, file.path(folder, "random.csv"), row.names = FALSE, quote = FALSE)

d <- transform(d, P = factor(period), V = factor(time), treatment = factor(treatment))
one <- d[d$time == 1, ]
f <- y ~ P + treatment + V
by_lmer <- function(terms, formula = f, data = d, weighted = FALSE) {
  groups <- c(subject = "subject", treatment = "subject:treatment", period = "subject:P")[terms]
  formula <- update(formula, paste("~ . +", paste0("(1 | ", groups, ")", collapse = " + ")))
  data$w <- if (weighted) data$w else 1
  control <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-12), check.conv.singular = "ignore")
  environment(formula) <- environment()
  fit <- lmer(formula, data, weights = w, control = control)
  table <- coef(summary(fit))
  list(params = table[, 1], bse = table[, 2], df = table[, 3], llf = c(logLik(fit)),
    components = c(unlist(VarCorr(fit)[groups]), sigma(fit)^2),
    type3 = unname(as.matrix(anova(fit)[3:6])),
    kr_bse = if (!weighted) sqrt(diag(as.matrix(vcovAdj(fit)))))
}
by_lme <- function(random, ..., formula = f, data = d) {
  control <- lmeControl(500, 500, 1e-10, 200, msTol = 1e-14, rel.tol = 1e-14, returnObject = TRUE)
  fit <- suppressWarnings(lme(formula, data, random, ..., control = control))
  shares <- rev(unlist(lapply(fit$modelStruct$reStruct, as.matrix)))
  list(params = fixef(fit), bse = sqrt(diag(vcov(fit))), llf = c(logLik(fit)),
    components = unname(shares) * sigma(fit)^2)
}
all <- c("subject", "treatment", "period")
by_drug <- varIdent(form = ~ 1 | treatment)
expected <- list(
  lmer = list(
    subject = by_lmer("subject"),
    period = by_lmer(c("subject", "period")),
    treatment = by_lmer(c("subject", "treatment")),
    no_subject = by_lmer(c("treatment", "period")),
    all = by_lmer(all),
    weighted = by_lmer(all, weighted = TRUE),
    zero = by_lmer(all, flat ~ P + treatment + V),
    one_time = by_lmer(c("subject", "treatment"), y ~ P + treatment, one),
    one_treatment = by_lmer(c("subject", "period"), y ~ P + V, d[d$treatment == "A", ])),
  nlme = list(
    ar1 = by_lme(~ 1 | subject / treatment / P, corAR1(form = ~ time)),
    ar1_for_period = by_lme(~ 1 | subject / treatment,
      corAR1(form = ~ time | subject / treatment / P), weights = by_drug),
    variances = by_lme(~ 1 | subject / treatment / P, weights = by_drug),
    both = by_lme(~ 1 | subject / treatment / P, corAR1(form = ~ time), weights = by_drug),
    by_time = by_lme(~ 1 | subject / P, weights = varIdent(form = ~ 1 | V)),
    over_periods = by_lme(~ 1 | subject, corAR1(form = ~ period), formula = y ~ P + treatment,
      data = one)))
write_json(expected, file.path(folder, "random.json"), digits = 12, auto_unbox = TRUE)
