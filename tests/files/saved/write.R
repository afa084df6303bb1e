# Writes the R files in this folder, so that the tests need no R.
# trial.xls and trial.ods hold FRAME of test_formats.py, as xlwt and odfpy write it.
d <- data.frame(n = c(1L, NA, 3L), f = factor(c("lo", NA, "hi"), c("lo", "hi")), ok = c(TRUE, NA, FALSE),
                day = as.Date(c("2024-01-02", NA, "2024-03-04")), row.names = c("a", "b", "c"))
saveRDS(d, "d.rds"); write.csv2(d, "d.csv"); write.table(d, "d.txt"); capture.output(d, file = "d.out")

m <- cbind(x = 1:2, y = c(0.5, 2)); fit <- lm(y ~ x, as.data.frame(m)); twice <- function(x) 2 * x; empty <- new.env()
save(d, m, fit, twice, empty, file = "workspace.RData", compress = "xz")

odd <- data.frame(site = c("01", "02", "10"))
odd$z <- scale(1:3); odd$m <- cbind(a = 1:3, b = 4:6); odd$inner <- data.frame(u = c(2, 1, 0.5))
odd$shapes <- list(1, 1:2, "a"); odd$wait <- as.difftime(1:3, units = "days"); odd$named <- c(p = 7, q = 8, r = 9)
odd$sex <- structure(c(1, 2, 1), labels = c(male = 1, female = 2), class = c("haven_labelled", "vctrs_vctr", "double"))
odd$end <- as.Date("9999-12-31")
saveRDS(odd, "odd.rds")

declared <- function(x, ...) structure(x, ..., class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", typeof(x)))
survey <- data.frame(falling = 2:-1, pair = as.character(4:1))
survey$pay <- declared(c(5, -1, 998, 7), na_values = -1, na_range = c(990, Inf))
survey$view <- declared(c(0L, 1L, 9L, 0L), labels = c(no = 0L, yes = 1L, refused = 9L), na_values = 9L)
survey$town <- declared(c("a", "x", "b", "a"), na_values = "x")
saveRDS(survey, "survey.rds")

unmarked <- function(x) vapply(iconv(x, "UTF-8", "CP1251", toRaw = TRUE), rawToChar, "")
saveRDS(setNames(data.frame(unmarked(c("Москва", "Казань"))), unmarked("город")), "cp1251.rds", version = 2)

# A saved glm holds such an argument that was never evaluated.
lazy <- (function(unused) environment())(1 + 1); save(d, lazy, file = "promise.RData")
