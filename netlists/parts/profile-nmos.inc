* An NMOS whose BSIM4 card follows from its geometry and its doping profile.
*
* This stands in for a device simulator. A depletion model turns the profile
* (2.6) of Jaffari's thesis into a depletion depth, a depletion charge and a
* surface doping, and the PTM 45 nm card moves with those. At the values below
* it is that card. docs/center.md says where the model stops being valid.

* Gate length as drawn, electrical oxide thickness, halo peak, retrograde peak
* and the depth of that peak. Dopings are per cubic centimetre.
.param lg=45n tox=1.25n halo=3e18 well=2.5e18 depth=15n

* What the process fixes: the decay lengths of the halo along the channel and
* downwards, its depth, the well's decay length, the substrate, and the depth
* and doping of the source and drain extensions.
.param halo_x=4n halo_y=10n halo_depth=10n well_y=10n substrate=3e17
.param xj=14n n_sd=2e20

.param charge=1.602177e-19 eps_si=1.03594e-10 eps_ox=3.45313e-11
.param v_t=0.025865 n_i=1.45e10 root_pi=1.7724539

* A Gaussian bell at c with decay length s, and its integral and first moment
* from 0 to y. The error function is good to 4e-4.
.func bell(y,c,s) {exp(-(y-c)*(y-c)/(s*s))}
.func erf_fit(x) {tanh(x*(1.128379+0.10277*x*x))}
.func bell_area(y,c,s) {0.5*root_pi*s*(erf_fit((y-c)/s)+erf_fit(c/s))}
.func bell_moment(y,c,s) {c*bell_area(y,c,s)+0.5*s*s*(bell(0,c,s)-bell(y,c,s))}

* The profile, averaged along the channel. The halos peak at the junctions.
.param channel={lg-27.5n}
.param mean_halo={2*halo*bell_area(channel,0,halo_x)/channel}
.func doping(y) {mean_halo*bell(y,halo_depth,halo_y)+well*bell(y,depth,well_y)+substrate}
.func dose(y) {mean_halo*bell_area(y,halo_depth,halo_y)+well*bell_area(y,depth,well_y)+substrate*y}
.func moment(y) {mean_halo*bell_moment(y,halo_depth,halo_y)+well*bell_moment(y,depth,well_y)+0.5*substrate*y*y}

* The depletion depth w bends the bands by the surface potential at threshold:
* (q / eps) * integral of y N(y) dy = phi. Each step is Newton's on the
* logarithms, and five leave an error far below that of the model.
.param phi=0.9
.param bending={phi*eps_si/(charge*1e6)}
.func deeper(w,m) {w*pow(bending/m,m/max(w*w*doping(w),0.5*m))}
.param w_0=15n
.param m_0={moment(w_0)}
.param w_1={deeper(w_0,m_0)}
.param m_1={moment(w_1)}
.param w_2={deeper(w_1,m_1)}
.param m_2={moment(w_2)}
.param w_3={deeper(w_2,m_2)}
.param m_3={moment(w_3)}
.param w_4={deeper(w_3,m_3)}
.param m_4={moment(w_4)}
.param w_dep={deeper(w_4,m_4)}

* The voltage that the depletion charge costs (2.1), and the mobility that the
* dopants under the surface leave (the Caughey-Thomas form).
.param v_charge={charge*1e6*dose(w_dep)*tox/eps_ox}
.param n_surface={dose(3n)/3n}
.param mobility={68.5+1346/(1+pow(n_surface/9.2e16,0.711))}

* The same three at the values above, which tie the model to the PTM card.
.param w_dep_ptm=1.8744535007e-08 v_charge_ptm=3.1031955621e-01 mobility_ptm=2.4571146246e+02
.param thinning={w_dep_ptm/w_dep}

* Band-to-band tunnelling (2.7) for each metre of width, summed over the drain's
* side wall by Gauss's three-point rule. An effective mass of 0.2 gives the
* coefficients: 4260 A/(V2 m) and 3.62e9 V/m.
.func wall(y) {halo*(1+bell(channel,0,halo_x))*bell(y,halo_depth,halo_y)+well*bell(y,depth,well_y)+substrate}
.func field(n) {sqrt(2e6*charge*n*n_sd/(eps_si*(n+n_sd))*(vdd+v_t*ln(n*n_sd/(n_i*n_i))))}
.func tunnelling(f) {4260*f*vdd*exp(-3.62e9/f)}
.param n_top={wall(0.1127*xj)} n_middle={wall(0.5*xj)} n_bottom={wall(0.8873*xj)}
.param f_top={field(n_top)} f_middle={field(n_middle)} f_bottom={field(n_bottom)}
.param btbt={xj*(5*tunnelling(f_top)+8*tunnelling(f_middle)+5*tunnelling(f_bottom))/18}

* The gate's overlap capacitance for each metre of width and each side.
.param c_overlap={1.1e-10*1.25n/tox} c_extension={2.653e-10*1.25n/tox}

* ndep is the uniform doping of the same depletion depth. Through it, BSIM4's
* own equations give the roll-off (2.2), the DIBL and the subthreshold slope.
.model profile nmos level=54 version=4.0
+ toxe={tox} toxm={tox} toxp={tox-0.25n} xj={xj} nsd={n_sd}
+ ndep={3.24e18*thinning*thinning}
+ vth0={0.46893+v_charge-v_charge_ptm}
+ k1={0.4*thinning*tox/1.25n}
+ u0={0.054*mobility/mobility_ptm}
+ cgso={c_overlap} cgdo={c_overlap} cgsl={c_extension} cgdl={c_extension}
* The rest is the PTM card (../../models/ptm45_hp.lib), without what is a default
* or plays no part in an operating point at 27 C.
+ igcmod=1 igbmod=1 wint=5n lint=3.75n xl=-20n toxref=1.25n ngate=1e23 vfb=-0.55
+ k2=0 k3=0 dvt0=1 dvt1=2 dvt2=0 dvt1w=0 dsub=0.1 minv=0.05 dvtp0=1e-10 dvtp1=0.1
+ lpe0=0 cdsc=0 voff=-0.13 nfactor=2.22 eta0=0.0055 etab=0
+ ua=6e-10 ub=1.2e-18 uc=0 vsat=170000 keta=0.04 rdsw=155 prwg=0 dwj=0
+ pclm=0.02 pdiblc1=0.001 pdiblc2=0.001 pdiblcb=-0.005 drout=0.5 pvag=1e-20
+ pscbe1=8.14e8 pscbe2=1e-7 fprout=0.2 pdits=0.08 pditsd=0.23 pditsl=2300000
+ alpha0=0.074 alpha1=0.005 beta0=30 agidl=0.0002 bgidl=2.1e9 cgidl=0.0002
+ aigbacc=0.012 bigbacc=0.0028 cigbacc=0.002 aigbinv=0.014 bigbinv=0.004 cigbinv=0.004
+ aigc=0.02 bigc=0.0025 cigc=0.002 aigsd=0.02 bigsd=0.0025 cigsd=0.002 pigcd=1
+ noff=0.9 voffcv=0.02
