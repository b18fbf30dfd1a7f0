# Tiny files that stand for huge vectors.
# Run from this folder.
saveRDS(data.frame(subject = 1:2e8), "short/long_sequence.rds")
frame <- function(columns) structure(columns, class = "data.frame", row.names = c(NA, -3L))
saveRDS(frame(list(subject = as.character(1:2e8))), "short/long_text.rds")
saveRDS(data.frame(subject = 1:3e7, period = 1:3e7), "short/many_sequences.rds")
counter <- 1:2e8
trial <- data.frame(subject = 1:3, period = as.character(4:6), y = as.numeric(7:9))
save(counter, trial, file = "short/beside.RData")
