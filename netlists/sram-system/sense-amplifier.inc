* The sense amplifier: a dynamic pre-amplifier and a latch.
.param w_sense=600n

.subckt sense_amplifier bl blb sense amp ampb out outb vdd
* When sense rises, amp and ampb fall, the faster the higher their bit line.
mtail tail  sense   0    0   nmos w=900n l=45n rbodymod=0 rgatemod=0
minl  amp   bl      tail 0   nmos w={w_sense} l=45n rbodymod=0 rgatemod=0
minr  ampb  blb     tail 0   nmos w={w_sense} l=45n rbodymod=0 rgatemod=0
mrl   amp   sense   vdd  vdd pmos w=180n l=45n rbodymod=0 rgatemod=0
mrr   ampb  sense   vdd  vdd pmos w=180n l=45n rbodymod=0 rgatemod=0
camp  amp  0 8f
campb ampb 0 8f
* Their fall releases the latch, and the first to fall wins it.
mpil  upl   amp     vdd  vdd pmos w=900n l=45n rbodymod=0 rgatemod=0
mpxl  out   outb    upl  vdd pmos w=540n l=45n rbodymod=0 rgatemod=0
mnxl  out   outb    0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnil  out   amp     0    0   nmos w=90n l=45n rbodymod=0 rgatemod=0
mpir  upr   ampb    vdd  vdd pmos w=900n l=45n rbodymod=0 rgatemod=0
mpxr  outb  out     upr  vdd pmos w=540n l=45n rbodymod=0 rgatemod=0
mnxr  outb  out     0    0   nmos w=180n l=45n rbodymod=0 rgatemod=0
mnir  outb  ampb    0    0   nmos w=90n l=45n rbodymod=0 rgatemod=0
.ic v(amp)={vdd} v(ampb)={vdd} v(tail)={0.65*vdd}
.ic v(out)=0 v(outb)=0 v(upl)={vdd/2} v(upr)={vdd/2}
.ends sense_amplifier
