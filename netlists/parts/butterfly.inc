* The butterfly curves of a 6T cell during a read, for its noise margins.
*
* A noise margin is the side of the largest square that fits into a lobe
* between the two halves' transfer curves. The square's diagonal lies on a line
* v(qb) - v(q) = u. With the loop opened, each half's input is held at a
* distance u from its own output, which puts both halves on that line, at
* opposite corners of the square. Each half then has negative feedback and one
* solution, whatever the mismatch.
*
* wl_level=0 gives the curves of a hold, and bl_level=0 those of a write of 0.
.param wl_level=1 bl_level=1
vdd  vdd 0 {vdd}
vwl  wl  0 {wl_level*vdd}
vbl  bl  0 {bl_level*vdd}
vblb blb 0 {vdd}
xcell bl blb wl q qb gl gr vdd sram6t

* The deck sweeps vu, which is u as a fraction of the supply.
vu u 0 0
el gl q  u 0 {vdd}
er qb gr u 0 {vdd}

* The side of the square in the lobe of a stored 0 (u > 0) and of a stored 1
* (u < 0). It is negative where the curves have passed each other, so a lobe
* that has vanished has a negative margin.
e0 side0 0 gr q 1
e1 side1 0 q gr 1
