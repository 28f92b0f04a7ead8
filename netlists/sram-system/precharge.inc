* The pre-charge circuit of one column: two pull-ups and an equaliser.
.subckt precharge bl blb preb vdd
mpl   bl    preb    vdd  vdd pmos w=1.2u l=45n rbodymod=0 rgatemod=0
mpr   blb   preb    vdd  vdd pmos w=1.2u l=45n rbodymod=0 rgatemod=0
meq   bl    preb    blb  vdd pmos w=180n l=45n rbodymod=0 rgatemod=0
.ends precharge
