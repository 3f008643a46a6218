//! The costly functions of the workload, each defined once for Rust, Python and PostgreSQL.
//!
//! They stand in for models and services: the price is declared, and the answer takes no time.

use md5::{Digest, Md5};
use serde::Serialize;

use super::tables::Type::{self, Integer, Text};
use Rule::{Contains, Draw, Exceeds};

/// A deterministic boolean function. A NULL argument gives NULL without a call.
#[derive(Debug, Serialize)]
pub(crate) struct Function {
    pub(crate) name: &'static str,
    /// The price of one call, in joined rows.
    pub(crate) price: f64,
    #[serde(skip)]
    pub(super) parameters: &'static [Type],
    rule: Rule,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Rule {
    /// True for so many in a thousand arguments, chosen by a digest of the name and arguments.
    Draw(u32),
    /// The first argument contains this text.
    Contains(&'static str),
    /// The first argument, less the second if there is one, is above this number.
    Exceeds(i64),
}

impl Function {
    /// The statement that defines the function in PostgreSQL, with the given `COST`.
    pub(crate) fn postgres_sql(&self, cost: f64) -> String {
        let name = self.name;
        let answer = match self.rule {
            Draw(per_mille) => {
                let arguments: String =
                    (1..=self.parameters.len()).map(|n| format!(" || '|' || ${n}")).collect();
                let digest = format!("substr(md5('{name}'{arguments}), 1, 8)");
                format!("('x' || {digest})::bit(32)::bigint % 1000 < {per_mille}")
            }
            Contains(text) => format!("strpos($1, '{text}') > 0"),
            Exceeds(limit) if self.parameters.len() == 1 => format!("$1 > {limit}"),
            Exceeds(limit) => format!("$1 - $2 > {limit}"),
        };
        let parameters: Vec<_> = self.parameters.iter().map(|kind| kind.sql()).collect();
        // The server would inline a function in plain SQL, and then not count its calls.
        format!(
            "CREATE OR REPLACE FUNCTION {name}({}) RETURNS boolean LANGUAGE plpgsql \
             IMMUTABLE STRICT PARALLEL SAFE COST {cost} AS $$ BEGIN RETURN {answer}; END $$",
            parameters.join(", ")
        )
    }

    /// The answer for arguments written as text.
    pub(super) fn answer(&self, arguments: &[&str]) -> bool {
        match self.rule {
            Draw(per_mille) => {
                let mut digest = Md5::new_with_prefix(self.name);
                for argument in arguments {
                    digest.update("|");
                    digest.update(argument);
                }
                let bytes = digest.finalize();
                u32::from_be_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]) % 1000 < per_mille
            }
            Contains(text) => arguments[0].contains(text),
            Exceeds(limit) => {
                let number = |n: usize| arguments.get(n).and_then(|a| a.parse().ok()).unwrap_or(0);
                number(0) - number(1) > limit
            }
        }
    }
}

macro_rules! functions {
    ($($constant:ident = $name:ident($($parameter:ident),+), $price:literal, $rule:expr;)+) => {
        $(pub(super) const $constant: &Function = &Function {
            name: stringify!($name),
            price: $price,
            parameters: &[$($parameter),+],
            rule: $rule,
        };)+
        /// Every function of the workload.
        pub(crate) const FUNCTIONS: &[&Function] = &[$($constant),+];
    };
}

functions! {
    IS_ENGLISH = is_english(Text), 2_000.0, Draw(970);
    IS_COMPLAINT = is_complaint(Text), 3_000.0, Draw(300);
    ASKS_FAVOUR = asks_favour(Text), 5_000.0, Contains("special");
    LOOKS_FRAUDULENT = looks_fraudulent(Integer, Text), 5_000.0, Draw(20);
    THREATENS_SUIT = threatens_suit(Text), 100_000.0, Draw(50);
    REPORTS_DAMAGE = reports_damage(Text), 4_000.0, Draw(150);
    SOUNDS_ANGRY = sounds_angry(Text), 1_000.0, Contains("furious");
    NEEDS_CUSTOMS = needs_customs(Text, Text), 200_000.0, Draw(250);
    IS_HAZARDOUS = is_hazardous(Text), 8_000.0, Draw(10);
    IS_METAL = is_metal(Text), 20_000.0, Contains("STEEL");
    IS_RECYCLABLE = is_recyclable(Text, Text), 1_500.0, Draw(600);
    IS_SANCTIONED = is_sanctioned(Text, Text), 20_000.0, Draw(30);
    IS_CREDITWORTHY = is_creditworthy(Integer), 10_000.0, Draw(800);
    PASSED_AUDIT = passed_audit(Text), 50_000.0, Draw(400);
    CAN_MAKE = can_make(Text, Text), 10_000.0, Draw(100);
    SAME_COMPANY = same_company(Text, Text), 1_000.0, Draw(50);
    LEFT_LATE = left_late(Integer), 30_000.0, Exceeds(30);
    MADE_UP_TIME = made_up_time(Integer, Integer), 2_000.0, Exceeds(20);
    OWES_REFUND = owes_refund(Text, Integer, Integer), 6_000.0, Draw(350);
    HAD_INCIDENT = had_incident(Text, Integer, Integer), 3_000.0, Draw(40);
    CREW_WAS_RESTED = crew_was_rested(Text, Integer, Integer, Integer), 1_000.0, Draw(900);
    HAS_RECALL = has_recall(Text, Text), 40_000.0, Draw(200);
    IS_LEASED = is_leased(Text), 15_000.0, Draw(450);
    IS_INTERNATIONAL = is_international(Text), 25_000.0, Contains("Intl");
    STORM_WARNING = storm_warning(Text, Integer, Integer, Integer), 12_000.0, Draw(80);
    SUITS_RUNWAY = suits_runway(Text, Text), 8_000.0, Draw(700);
    TIGHT_TURNAROUND = tight_turnaround(Text, Integer, Integer), 2_500.0, Draw(120);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_follow_the_digest_that_the_other_engines_compute() {
        // From `printf 'is_complaint|N' | md5sum`: the first eight digits, modulo 1000.
        let answers: Vec<_> =
            ["1", "2", "3", "4", "5", "6"].map(|n| IS_COMPLAINT.answer(&[n])).into();
        assert_eq!(answers, [false, false, true, false, true, false]);
    }

    #[test]
    fn a_difference_must_exceed_its_limit() {
        assert!(MADE_UP_TIME.answer(&["5", "-16"]));
        assert!(!MADE_UP_TIME.answer(&["5", "-15"]));
        assert!(LEFT_LATE.answer(&["31"]));
    }
}
