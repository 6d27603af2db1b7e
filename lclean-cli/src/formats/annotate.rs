//! The source with a comment for each label before its line. The result is still C, byte for byte otherwise.

use std::collections::BTreeMap;

use crate::model::{Label, Report};
use crate::project::Project;
use crate::sources::raw_lines;

pub fn render(project: &Project, report: &Report) -> Vec<u8> {
    let mut out = Vec::new();
    for (file, labels) in report.by_file() {
        let by_line: BTreeMap<u32, &[Label]> =
            labels.chunk_by(|a, b| a.line == b.line).map(|labels| (labels[0].line, labels)).collect();
        out.extend(comment(&format!("lclean file {file}")).bytes());
        // Comments go before a whole logical line, and never inside another comment.
        let (mut held, mut in_comment) = (Vec::new(), false);
        for (number, line) in (1..).zip(raw_lines(&project.root.join(file))) {
            for label in by_line.get(&number).copied().unwrap_or_default() {
                let related = label.related.iter().map(|id| format!(" {id}")).collect::<String>();
                let text = format!(
                    "lclean {} {} {}:{} {}{related}: {}",
                    label.id, label.criterion, label.line, label.column, label.status, label.objective
                );
                out.extend(line.iter().take_while(|byte| b" \t".contains(byte)).copied().chain(comment(&text).bytes()));
            }
            in_comment =
                line.windows(2).fold(in_comment, |inside, pair| if inside { pair != b"*/" } else { pair == b"/*" });
            held.extend(line.iter().chain(b"\n"));
            if !line.ends_with(b"\\") && !in_comment {
                out.append(&mut held);
            }
        }
        out.append(&mut held);
    }
    out
}

fn comment(text: &str) -> String {
    format!("/* {} */\n", crate::ui::printable(text).replace("*/", "* /").replace("/*", "/ *"))
}
