//! A unit's tests as one C file, which includes the unit and so can call its static functions.

mod stubs;

use std::collections::BTreeSet;

use lclean_core::tree::Type;

use crate::case::{Case, Check};
use crate::program::Program;

/// The files that all tests share, by their names.
pub const SUPPORT: [(&str, &str); 2] =
    [("support.h", include_str!("support.h")), ("support.c", include_str!("support.c"))];
pub const UNITY_SUPPORT: (&str, &str) = ("support_unity.c", include_str!("support_unity.c"));

const TITLE: &str = "/* Unit tests of ";
const REVIEW: &str = " * Each records what the code does today, right or wrong, so review it before you keep it. It shows that its function
 * can meet the objectives named above it, and not that the whole program can get there.";
/// A unit's own definition of one of these gets another name, as the tests and the C library need theirs.
const RESERVED: &str = "main malloc calloc realloc free memcpy memmove memset memcmp strcmp strcpy strlen printf snprintf \
    puts putchar fflush abort exit _exit write mmap munmap longjmp setUp tearDown";
const UNITY: &str = "#define UNITY_EXCLUDE_MATH_H\n#include \"unity.h\"
#undef RUN
#undef RUN_ALONE
#define RUN(test) if (support_is_chosen(#test, 0)) RUN_TEST(test)
#define RUN_ALONE(test) if (support_is_chosen(#test, 1)) RUN_TEST(test)
";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Framework {
    Plain,
    Unity,
}

pub struct Test<'c> {
    pub name: String,
    pub case: &'c Case,
    pub objectives: Vec<String>,
}

impl Program<'_> {
    /// The name for the next test of a function. `last` is the number in the one before.
    pub fn free_name(&self, function: &str, last: &mut usize) -> String {
        loop {
            *last += 1;
            let name = format!("test_{function}_{last}");
            if !self.declarations.names.contains(&name) {
                return name;
            }
        }
    }
}

/// `unit` is the path of the unit as it is to be included.
pub fn render(program: &Program, tests: &[Test], unit: &str, framework: Framework) -> String {
    let symbols = || program.globals.iter().map(|global| global.declared);
    let mut body = stubs::render(program, tests);
    for test in tests {
        body += &function(test, framework);
    }
    body += if symbols().any(|declared| declared.name == "main") { "\n#undef main" } else { "" };
    body += &main(tests, framework);
    let mut text = format!("{TITLE}{}.\n *\n{REVIEW} */\n\n", in_comment(unit));
    for name in
        RESERVED.split(' ').filter(|name| symbols().any(|declared| declared.is_defined && declared.name == *name))
    {
        text += &format!("#define {name} unit_{name}\n");
    }
    text += &format!("#include \"{unit}\"\n");
    for declared in symbols().filter(|declared| declared.is_only_inline) {
        body = format!("extern __typeof__({0}) {0};\n{body}", declared.name);
    }
    // What follows is written in the names that the compiler sees.
    let words = [SUPPORT[0].1, &body].map(code_words).into_iter().flatten().collect::<BTreeSet<_>>();
    let is_the_compilers = |word: &str| word.starts_with("__") && word != "__asm__" || word == "NULL";
    for word in words.iter().filter(|word| program.declarations.macros.contains(*word) && !is_the_compilers(word)) {
        text += &format!("#undef {word}\n");
    }
    text + "\n#include \"support.h\"\n" + if framework == Framework::Unity { UNITY } else { "" } + &body
}

/// The path of the unit that a file of tests is for.
pub fn unit_of(text: &str) -> Option<&str> {
    text.lines().next()?.strip_prefix(TITLE)?.strip_suffix('.')
}

/// The words outside comments.
fn code_words(text: &str) -> Vec<String> {
    let code = text
        .split("\n/*")
        .flat_map(|part| part.split("  /*"))
        .map(|part| part.split_once("*/\n").map_or(part, |(_, rest)| rest));
    code.flat_map(|part| part.split(|each: char| !each.is_alphanumeric() && each != '_' && each != '$'))
        .map(String::from)
        .collect()
}

/// Users' text must neither end the comment nor open another.
fn in_comment(text: &str) -> String {
    let printable: String = text.chars().map(|each| if each.is_control() { ' ' } else { each }).collect();
    printable.replace("*/", "* /").replace("/*", "/ *").replace("??/", "?? /").trim_end_matches('\\').into()
}

fn function(Test { name, case, objectives }: &Test, framework: Framework) -> String {
    let objectives: Vec<String> = objectives.iter().map(|objective| in_comment(objective)).collect();
    let mut text = format!("\n/* {} */\nstatic void {name}(void) {{\n", objectives.join("\n * "));
    let checks = case.checks.iter().map(|check| assertion(check, framework));
    for line in case.setup.iter().cloned().chain([format!("{};", case.call)]).chain(checks) {
        text += &format!("  {line}\n");
    }
    text + "}\n"
}

fn assertion(check: &Check, framework: Framework) -> String {
    match (check, framework) {
        (Check::NotNull(actual), Framework::Plain) => format!("CHECK({actual} != NULL);"),
        (Check::Equal { actual, expected, .. }, Framework::Plain) => format!("CHECK({actual} == {expected});"),
        (Check::Text { actual, expected }, Framework::Plain) => format!("CHECK_TEXT({actual}, {expected});"),
        (Check::Text { actual, expected }, Framework::Unity) => {
            format!("TEST_ASSERT_EQUAL_STRING({expected}, {actual});")
        }
        (Check::NotNull(actual), Framework::Unity) => format!("TEST_ASSERT_NOT_NULL({actual});"),
        (Check::Equal { actual, expected, ty }, Framework::Unity) => match ty {
            Type::Pointer { .. } if expected == "NULL" => format!("TEST_ASSERT_NULL({actual});"),
            Type::Pointer { .. } => format!("TEST_ASSERT_EQUAL_PTR({expected}, {actual});"),
            Type::Float { .. } => format!("TEST_ASSERT_TRUE({actual} == {expected});"),
            Type::Int { signed: false, .. } => format!("TEST_ASSERT_EQUAL_UINT({expected}, {actual});"),
            _ => format!("TEST_ASSERT_EQUAL_INT({expected}, {actual});"),
        },
    }
}

fn main(tests: &[Test], framework: Framework) -> String {
    let (begin, end) =
        if framework == Framework::Unity { ("  UNITY_BEGIN();\n", "UNITY_END") } else { ("", "support_summary") };
    let run = |test: &Test| format!("  {}({});\n", if test.case.is_alone { "RUN_ALONE" } else { "RUN" }, test.name);
    let runs: String = tests.iter().map(run).collect();
    format!("\nint main(int argc, char **argv) {{\n  support_choose(argc, argv);\n{begin}{runs}  return {end}();\n}}\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_objective_stays_inside_its_comment() {
        assert_eq!(in_comment("s == \"*/\" /*\n\\"), "s == \"* /\" / * ");
    }

    #[test]
    fn the_words_of_comments_are_no_reason_to_undefine_a_macro() {
        assert_eq!(code_words("a\n/* LIMIT */\nb").concat(), "ab");
    }
}
