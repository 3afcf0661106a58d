# Runs irace with capping and its other defaults, on a solver that the caller runs.
#
# Each search starts with a line: its folder, seed, budget, cutoff and number of instances. For each run, this
# prints "run", the instance, the seed, the bound and the setting, and reads the time. It ends with "best".

suppressMessages(library(irace))
# It warns of its own conversions for each parameter that the default does not use.
options(warn = -1)
input <- file("stdin", open = "r")

say <- function(words, setting) {
  used <- !is.na(setting) & !startsWith(names(setting), ".")
  cat(words, paste0(names(setting), "=", sapply(setting, as.character))[used], "\n")
  flush(stdout())
}

run <- function(experiment, scenario) {
  say(c("run", experiment$instance, experiment$seed, experiment$bound), as.list(experiment$configuration))
  time <- as.numeric(readLines(input, 1))
  list(cost = time, time = time)
}

while (length(line <- readLines(input, 1)) > 0) {
  words <- strsplit(line, "\t")[[1]]
  numbers <- as.numeric(words[-1])
  setwd(words[1])
  best <- irace(list(
    parameters = readParameters("parameters.txt", digits = 6), configurationsFile = "default.txt",
    targetRunner = run, instances = seq_len(numbers[4]) - 1, seed = numbers[1], maxTime = numbers[2],
    capping = TRUE, boundMax = numbers[3], boundPar = 2, boundDigits = 3,
    logFile = "", quiet = TRUE
  ))
  say("best", as.list(best[1, ]))
}
