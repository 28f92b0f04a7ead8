//! Damaged decks and expressions: each is read or refused, and never panics.
//! `PROPTEST_CASES=100000` turns these into a long search.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sigmaspice::{Setup, Spec};

/// Uses most of the syntax that the reader knows.
const DECK: &str = "seed
.option scale=1u temp={t}
.global vdd
.param t=27 a=agauss(1,0.1,3) b='a*2' f(x,y)={x>y ? x : y} on=1
.func g(x) {f(x,b)**2}
.subckt cell d g params: w=1 l={w/2} m=1
.if (on && w>0.5)
m1 d g 0 0 n w=w l='l' delvto={gauss(0.1,0.1,1)}
.elseif (a>1)
r1 d g r='1k*(1+v(d,g))' tc1=1m
.else
x1 d g leaf m=2
.endif
.model n.1 nmos (level=54 lmin=0 lmax=1 wmin=0 wmax=1 vth0={b})
.ends
.subckt leaf p q
c1 p q {g(1)*1p}
.ends
x1 out in cell w={aunif(2,1)}
x2 out in cell w=0.1
v1 in 0 dc 1 ac 1 0 pulse(0 {b} 1n) ; note
b1 o 0 v=g(v(in))+limit(1,0.1)
e1 p 0 poly(1) in 0 1
+ {a}
f1 q 0 v1 b
.ic v(out)={b}
.tran 0 {b*1n} 0 1p
.dc v1 0 b 0.1
.meas tran t1 trig v(in) val='b/2' rise=1 targ par('v(out)*a') val=1 fall=last td=1n
.meas dc t2 param='t1*2'
.control
ac dec 10 1 1k
meas ac t3 find vdb(out) at=10
if t3 gt 1
let t4 = t3
else
end
.endc
.end
";

const PIECES: &str = "[(){}'\"=,.*+$@\\[\\]\\\\ \n0aém-]{0,2}|\\.ends|\\.if|\\.model|\\.meas|\\.lib |1e999|poly\\(9\\)|\n\\.";

/// `text` with stretches cut out and pieces put in their place.
fn damaged(text: &'static str) -> impl Strategy<Value = String> {
    let cut = (
        0..text.len(),
        prop_oneof![0..3_usize, 0..30_usize],
        PIECES,
        any::<bool>(),
    );
    prop::collection::vec(cut, 1..4).prop_map(move |cuts| {
        let mut characters: Vec<char> = text.chars().collect();
        for (start, length, piece, ends_line) in cuts {
            let start = start.min(characters.len());
            let line_end = characters[start..]
                .iter()
                .position(|&c| c == '\n')
                .filter(|_| ends_line && length > 1);
            let end = characters.len().min(start + line_end.unwrap_or(length));
            characters.splice(start..end, piece.chars());
        }
        characters.into_iter().collect()
    })
}

fn read(deck: &str, metric: &str) -> Option<String> {
    let study = Setup::deck(deck)
        .metric(metric)
        .vary("x*.m*.w=1%")
        .open()
        .ok()?;
    study.export(&vec![1.0; study.variables().len()]).ok()
}

#[test]
fn the_undamaged_deck_is_read() {
    assert!(read(DECK, "t2 + t3 + t4").is_some());
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_deck_is_read_or_refused(deck in damaged(DECK)) {
        prop_assert!(read(&deck, "t2 + t3 + t4").is_none_or(|exported| exported.ends_with("\n.end\n")));
    }

    #[test]
    fn a_damaged_spec_is_read_or_refused(text in damaged("-1m < max(v(out,in), @m.x1.m1[gm]) * i(x2.x1.c1) + (t1 > b ? g(t3) : 2**-a) < 2k")) {
        if let Ok(spec) = text.parse::<Spec>() {
            prop_assert!(read(DECK, &spec.metric).is_none_or(|exported| exported.ends_with("\n.end\n")));
        }
    }
}
