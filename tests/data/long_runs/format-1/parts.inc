r1 in out {r}
r2 out 0 {r}
