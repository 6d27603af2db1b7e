//! Coverage as XML: Cobertura's, and Sonar's generic format. Paths start at the top of the repository.

use std::collections::BTreeMap;
use std::io;

use anyhow::Result;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::lines::{self, FileLines, Line};
use crate::git::Top;
use crate::model::Report;
use crate::project::Project;

type Xml = Writer<Vec<u8>>;

pub fn sonar(project: &Project, report: &Report) -> Result<Vec<u8>> {
    let (files, top) = (lines::by_file(report, "sonar")?, Top::of(project));
    document(|xml| {
        element(xml, "coverage", vec![("version", "1".into())], |xml| {
            for file in &files {
                element(xml, "file", vec![("path", top.path_of(file.file))], |xml| {
                    for line in &file.lines {
                        let mut attributes =
                            vec![("lineNumber", line.number.to_string()), ("covered", line.is_reached.to_string())];
                        if !line.branches.is_empty() {
                            attributes.push(("branchesToCover", line.branches.len().to_string()));
                            attributes.push(("coveredBranches", line.covered_branches().to_string()));
                        }
                        empty(xml, "lineToCover", attributes)?;
                    }
                    Ok(())
                })?;
            }
            Ok(())
        })
    })
}

pub fn cobertura(project: &Project, report: &Report) -> Result<Vec<u8>> {
    let (files, top) = (lines::by_file(report, "cobertura")?, Top::of(project));
    let mut packages: BTreeMap<String, Vec<&FileLines>> = BTreeMap::new();
    for file in &files {
        let path = top.path_of(file.file);
        packages.entry(path.rsplit_once('/').map_or(".", |(folder, _)| folder).into()).or_default().push(file);
    }
    let all: Vec<&FileLines> = files.iter().collect();
    let ([reached, lines], [taken, branches]) =
        (sum(&all, FileLines::line_counts), sum(&all, FileLines::branch_counts));
    let counts =
        [("lines-covered", reached), ("lines-valid", lines), ("branches-covered", taken), ("branches-valid", branches)];
    let mut attributes = rates(&all);
    attributes.extend(counts.map(|(name, count)| (name, count.to_string())));
    let time = std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis());
    attributes.extend([("version", format!("lclean {}", env!("CARGO_PKG_VERSION"))), ("timestamp", time.to_string())]);
    document(|xml| {
        element(xml, "coverage", attributes, |xml| {
            let folder = legal(&top.folder.to_string_lossy());
            element(xml, "sources", vec![], |xml| {
                xml.create_element("source").write_text_content(BytesText::new(&folder)).map(drop)
            })?;
            element(xml, "packages", vec![], |xml| {
                for (name, files) in &packages {
                    element(xml, "package", [vec![("name", name.clone())], rates(files)].concat(), |xml| {
                        element(xml, "classes", vec![], |xml| {
                            files.iter().try_for_each(|file| class(xml, top.path_of(file.file), file))
                        })
                    })?;
                }
                Ok(())
            })
        })
    })
}

fn class(xml: &mut Xml, path: String, file: &FileLines) -> io::Result<()> {
    let line = |xml: &mut Xml, line: &Line| {
        let (covered, total) = (line.covered_branches(), line.branches.len());
        let mut attributes = vec![
            ("number", line.number.to_string()),
            ("hits", u8::from(line.is_reached).to_string()),
            ("branch", (total > 0).to_string()),
        ];
        attributes.extend(
            (100 * covered)
                .checked_div(total)
                .map(|percent| ("condition-coverage", format!("{percent}% ({covered}/{total})"))),
        );
        empty(xml, "line", attributes)
    };
    element(xml, "class", [vec![("name", path.clone()), ("filename", path)], rates(&[file])].concat(), |xml| {
        empty(xml, "methods", vec![])?;
        element(xml, "lines", vec![], |xml| file.lines.iter().try_for_each(|each| line(xml, each)))
    })
}

fn sum<'a>(files: &[&FileLines<'a>], counts: fn(&FileLines<'a>) -> [usize; 2]) -> [usize; 2] {
    files.iter().map(|file| counts(file)).fold([0, 0], |all, own| [all[0] + own[0], all[1] + own[1]])
}

/// They round down, as all percentages do.
fn rates(files: &[&FileLines]) -> Vec<(&'static str, String)> {
    let rate =
        |[covered, total]: [usize; 2]| ((1000 * covered).checked_div(total).unwrap_or(0) as f64 / 1000.0).to_string();
    let (lines, branches) = (sum(files, FileLines::line_counts), sum(files, FileLines::branch_counts));
    vec![("line-rate", rate(lines)), ("branch-rate", rate(branches)), ("complexity", "0".into())]
}

fn document(content: impl FnOnce(&mut Xml) -> io::Result<()>) -> Result<Vec<u8>> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 1);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    content(&mut xml)?;
    Ok([xml.into_inner(), b"\n".into()].concat())
}

fn start<'x>(
    xml: &'x mut Xml,
    name: &'x str,
    attributes: Vec<(&str, String)>,
) -> quick_xml::writer::ElementWriter<'x, Vec<u8>> {
    let with = |element: quick_xml::writer::ElementWriter<'x, _>, (key, value): &(&str, String)| {
        element.with_attribute((*key, legal(value).as_str()))
    };
    attributes.iter().fold(xml.create_element(name), with)
}

fn element(
    xml: &mut Xml,
    name: &str,
    attributes: Vec<(&str, String)>,
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    start(xml, name, attributes).write_inner_content(content).map(drop)
}

fn empty(xml: &mut Xml, name: &str, attributes: Vec<(&str, String)>) -> io::Result<()> {
    start(xml, name, attributes).write_empty().map(drop)
}

/// XML has no way to write these characters.
fn legal(text: &str) -> String {
    text.replace(|each: char| each.is_control() || matches!(each, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
