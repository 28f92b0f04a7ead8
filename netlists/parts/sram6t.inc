* The six-transistor SRAM cell that all the SRAM examples share.
*
* Sizes of the pull-down, pass-gate and pull-up transistors. The cell ratio of
* 1.5 keeps a read from flipping the cell, and the pull-up ratio of 0.67 lets a
* write flip it.
.param w_pd=200n w_pg=135n w_pu=90n
.param l_pd=45n  l_pg=45n  l_pu=45n

* The left half drives q and the right half qb. Their gates, gl and gr, are
* pins so that a noise-margin testbench can open the loop. A working cell ties
* gl to qb and gr to q:
*
*   xcell bl blb wl q qb qb q vdd sram6t
*
* rbodymod=0 rgatemod=0 leaves out the model's few ohms of body and gate
* resistance. At these widths they change nothing that is measured, and cost
* four more nodes for each transistor.
.subckt sram6t bl blb wl q qb gl gr vdd
mpul q   gl vdd vdd pmos w={w_pu} l={l_pu} rbodymod=0 rgatemod=0
mpdl q   gl 0   0   nmos w={w_pd} l={l_pd} rbodymod=0 rgatemod=0
mpgl bl  wl q   0   nmos w={w_pg} l={l_pg} rbodymod=0 rgatemod=0
mpur qb  gr vdd vdd pmos w={w_pu} l={l_pu} rbodymod=0 rgatemod=0
mpdr qb  gr 0   0   nmos w={w_pd} l={l_pd} rbodymod=0 rgatemod=0
mpgr blb wl qb  0   nmos w={w_pg} l={l_pg} rbodymod=0 rgatemod=0
.ends sram6t
