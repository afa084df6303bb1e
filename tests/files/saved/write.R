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
