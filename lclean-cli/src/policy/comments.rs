//! Finds waivers and the exclusion markers of lcov and gcovr in comments.

use std::sync::LazyLock;

use regex::bytes::Regex;

use super::{Kind, Rule};
use crate::model::Problem;

static DIRECTIVE: LazyLock<Regex> = LazyLock::new(|| {
    let waiver = r"lclean-waive(?<form>-start|-stop|\(true\)|\(false\))?(?<rest>[^\r\n]*)";
    let marker = r"(?<marker>(?:LCOV|GCOV|GCOVR)_EXCL(?<branch>_BR)?|LCOV_UNREACHABLE)_(?<extent>LINE|START|STOP|FUNCTION|SOURCE|WITHOUT_HIT)\b";
    Regex::new(&format!("(?-u){waiver}|{marker}")).expect("the pattern is valid")
});

/// Code that only opens other code.
static OPENER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)^\s*(\}?\s*else|((case\b[^;]*|default\s*):\s*)+)?\s*\{?\s*(//.*|/\*.*)?$")
        .expect("the pattern is valid")
});

pub(super) fn scan(file: &str, text: &[u8], rules: &mut Vec<Rule>, problems: &mut Vec<Problem>) {
    let (mut line, mut counted, mut open): (u32, usize, Vec<usize>) = (1, 0, vec![]);
    for found in DIRECTIVE.captures_iter(text) {
        let start = found.get_match().start();
        line += (counted..start).filter(|&at| text[at] == b'\n' || text[at] == b'\r' && text[at + 1] != b'\n').count()
            as u32;
        counted = start;
        let before = legible(text[..start].rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or(b""));
        let group = |name: &str| found.name(name).map_or(String::new(), |part| legible(part.as_bytes()));
        let mut complain =
            |message: &str| problems.push(Problem { file: file.into(), message: format!("line {line}: {message}") });

        let (form, extent, is_marker) = (group("form"), group("extent"), found.name("marker").is_some());
        let opener = ["//", "/*", "*"].iter().find_map(|opener| before.trim_end().strip_suffix(opener));
        let kind = match (&*form, is_marker) {
            (_, true) if extent == "FUNCTION" => Kind::FunctionMarker,
            (_, true) if extent == "SOURCE" => Kind::SourceMarker,
            (_, true) if extent == "WITHOUT_HIT" => Kind::UnreadMarker,
            (_, true) if found.name("branch").is_some() => Kind::BranchMarker,
            (_, true) => Kind::LineMarker,
            // A waiver starts its comment; anything else only talks about waivers.
            _ if opener.is_none() => continue,
            (form, _) => Kind::Comment { outcome: form.trim_matches(['(', ')']).parse().ok() },
        };
        if form == "-stop" || extent == "STOP" {
            match open.iter().rposition(|&index| rules[index].kind == kind) {
                Some(position) => rules[open.remove(position)].lines.1 = line,
                None if !is_marker => {
                    complain("`lclean-waive-stop` has no `lclean-waive-start`; add it or remove this")
                }
                None => {}
            }
            continue;
        }
        let rest = group("rest");
        let reason = rest.strip_prefix(':').and_then(|rest| rest.split("*/").next()).unwrap_or("").trim();
        if !is_marker && reason.is_empty() {
            complain("a waiver needs a reason; write `lclean-waive: why no test is needed`");
            continue;
        }
        let is_region = form == "-start" || extent == "START";
        open.extend(is_region.then_some(rules.len()));
        // A waiver on a line of its own is about the next line.
        let first = line
            + u32::from(
                !is_marker && !is_region && opener.is_some_and(|code| code.trim_matches([' ', '\t', '/']).is_empty()),
            );
        let opened =
            (kind == Kind::LineMarker && !is_region).then(|| lines_to_opened_code(&before, &text[start..])).flatten();
        let last = if is_region { u32::MAX } else { first + opened.unwrap_or(0) };
        let text = if is_marker { format!("{}_{extent}", group("marker")) } else { reason.into() };
        rules.push(Rule { kind, text, file: file.into(), line, lines: (first, last), opens: opened.is_some() });
    }
    for rule in open.into_iter().map(|index| &rules[index]).filter(|rule| rule.audited_by().is_none()) {
        problems.push(Problem {
            file: file.into(),
            message: format!("line {}: this waiver never ends; add `lclean-waive-stop`", rule.line),
        });
    }
}

/// For a marker on a line that has only an `else`, a `case` or a `default`: how many lines later its code starts.
fn lines_to_opened_code(before: &str, rest: &[u8]) -> Option<u32> {
    OPENER.captures(before.as_bytes())?.get(1)?;
    let ending = if rest.contains(&b'\n') { b'\n' } else { b'\r' };
    let later = rest.split(|&byte| byte == ending).skip(1).position(|line| !OPENER.is_match(line.trim_ascii()))?;
    Some(later as u32 + 1)
}

/// Text that is not UTF-8 is read as Windows-1252, the commonest of the older code pages.
fn legible(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into(),
    }
}

#[cfg(test)]
mod properties {
    #[test]
    fn fuzz_each_rule_lies_in_the_file_and_each_waiver_has_a_reason() {
        let samples: [&[u8]; 2] = [
            b"if (a) // lclean-waive(true): why \xe9\r\n/* lclean-waive-start: b */\rx;\n/* lclean-waive-stop */\n// lclean-waive: c\ny;",
            b"} else { /* LCOV_EXCL_LINE */\ndefault: // GCOVR_EXCL_BR_START\n// GCOVR_EXCL_BR_STOP\n// GCOVR_EXCL_FUNCTION\r",
        ];
        lclean_fuzz::each_variation(&samples, |text| {
            let (mut rules, last) = (vec![], 1 + text.iter().filter(|byte| b"\r\n".contains(byte)).count() as u32);
            super::scan("a.c", text, &mut rules, &mut vec![]);
            for rule in rules {
                assert!((1..=last).contains(&rule.line) && rule.lines.0 <= rule.lines.1 && !rule.text.is_empty());
            }
        });
    }
}
