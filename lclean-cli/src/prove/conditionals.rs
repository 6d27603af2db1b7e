//! The `#if` blocks of a file. They show where another configuration has other code.

use std::path::Path;

use crate::sources::{decode, raw_lines};

pub struct Conditionals {
    lines: Vec<String>,
    /// The line of each `#if`, and that of its `#endif`.
    blocks: Vec<(u32, u32)>,
}

impl Conditionals {
    pub fn read(path: &Path) -> Conditionals {
        Conditionals::of(raw_lines(path).iter().map(|line| decode(line)).collect())
    }

    fn of(lines: Vec<String>) -> Conditionals {
        let directive = |line: &String| line.trim_start().strip_prefix('#').map(|rest| rest.trim().to_string());
        let (mut open, mut blocks) = (Vec::new(), Vec::new());
        for (number, text) in (1u32..).zip(&lines).filter_map(|(number, line)| Some((number, directive(line)?))) {
            if text.starts_with("if") {
                // An include guard defines what it has just found undefined.
                let guard = text.strip_prefix("ifndef").map(str::trim).and_then(|name| name.split_whitespace().next());
                let next = lines.get(number as usize).and_then(directive).unwrap_or_default();
                open.push((guard.is_none() || next.split_whitespace().nth(1) != guard).then_some(number));
            } else if text.starts_with("endif") {
                blocks.extend(open.pop().flatten().map(|start| (start, number)));
            }
        }
        Conditionals { lines, blocks }
    }

    /// The innermost `#if` around a line that is not around the other too.
    pub fn around(&self, line: u32, other: Option<u32>) -> Option<String> {
        let holds = |&(start, end): &(u32, u32), line: u32| (start..=end).contains(&line);
        self.blocks
            .iter()
            .find(|block| holds(block, line) && other.is_none_or(|other| !holds(block, other)))
            .map(|block| self.title(block))
    }

    /// An `#if` between two lines whose code has one of the words.
    pub fn between(&self, first: u32, last: u32, words: &[&str]) -> Option<String> {
        let mentions = |&&(start, end): &&(u32, u32)| {
            self.lines[start as usize..end as usize].iter().any(|line| names(line).any(|name| words.contains(&name)))
        };
        self.blocks
            .iter()
            .filter(|(start, end)| first < *start && *end < last)
            .find(mentions)
            .map(|block| self.title(block))
    }

    /// The last `#if` that lies wholly between two lines.
    pub fn last_between(&self, first: u32, last: u32) -> Option<String> {
        self.blocks.iter().rfind(|(start, end)| first < *start && *end < last).map(|block| self.title(block))
    }

    fn title(&self, (start, _): &(u32, u32)) -> String {
        let line = &self.lines[*start as usize - 1];
        let code = line.split("/*").next().unwrap_or(line).split("//").next().unwrap_or(line);
        code.trim_end_matches('\\').split_whitespace().collect::<Vec<_>>().join(" ").replace("# ", "#")
    }
}

pub fn names(code: &str) -> impl Iterator<Item = &str> {
    code.split(|each: char| !each.is_alphanumeric() && each != '_')
        .filter(|word| word.starts_with(|first: char| !first.is_numeric()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_counts_if_it_holds_the_proof_or_touches_the_condition() {
        let text = "#ifndef A_H\n#define A_H\nx = 0;\n# ifdef B /* b */\nx = 1;\n#endif\nif (x)\n#endif";
        let file = Conditionals::of(text.lines().map(String::from).collect());
        assert_eq!(file.around(3, None), None);
        assert_eq!((file.around(5, Some(7)).as_deref(), file.around(5, Some(5))), (Some("#ifdef B"), None));
        assert_eq!((file.between(3, 7, &["x"]).as_deref(), file.between(3, 7, &["y"])), (Some("#ifdef B"), None));
    }
}
