* One column of the array: eight cells. Row 0 stores 0 and the others store 1.
.include ../parts/sram6t.inc

.subckt column bl blb wl0 wl1 wl2 wl3 wl4 wl5 wl6 wl7 q0 qb0 vdd
x0 bl blb wl0 q0 qb0 qb0 q0 vdd sram6t
x1 bl blb wl1 q1 qb1 qb1 q1 vdd sram6t
x2 bl blb wl2 q2 qb2 qb2 q2 vdd sram6t
x3 bl blb wl3 q3 qb3 qb3 q3 vdd sram6t
x4 bl blb wl4 q4 qb4 qb4 q4 vdd sram6t
x5 bl blb wl5 q5 qb5 qb5 q5 vdd sram6t
x6 bl blb wl6 q6 qb6 qb6 q6 vdd sram6t
x7 bl blb wl7 q7 qb7 qb7 q7 vdd sram6t
* Wiring and diffusion of the storage nodes, in the only row that switches.
cq  q0  0 0.3f
cqb qb0 0 0.3f
.ic v(q0)=0 v(qb0)={vdd}
.ic v(q1)={vdd} v(qb1)=0
.ic v(q2)={vdd} v(qb2)=0
.ic v(q3)={vdd} v(qb3)=0
.ic v(q4)={vdd} v(qb4)=0
.ic v(q5)={vdd} v(qb5)=0
.ic v(q6)={vdd} v(qb6)=0
.ic v(q7)={vdd} v(qb7)=0
.ends column
