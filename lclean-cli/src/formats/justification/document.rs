//! Builds static HTML. Text only gets in through [`text`] and [`code`], so it is never read as markup.

use quick_xml::escape::partial_escape;

use crate::model::Decision;
use crate::ui::printable;

pub struct Html(String);

pub struct Document(String);

pub fn text(words: &str) -> Html {
    Html(partial_escape(printable(words)).into())
}

pub fn code(words: &str) -> Html {
    Html(format!("<code>{}</code>", text(words).0))
}

impl Html {
    pub fn lines(parts: impl IntoIterator<Item = Html>) -> Html {
        Html(parts.into_iter().map(|part| part.0).collect::<Vec<_>>().join("<br>"))
    }
}

impl Document {
    pub fn new(title: &str) -> Document {
        let (title, style) = (text(title).0, include_str!("style.css"));
        Document(format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn finish(self) -> Vec<u8> {
        (self.0 + "</body>\n</html>\n").into_bytes()
    }

    pub fn verdict(&mut self, words: &str) {
        self.0 += &format!("<p class=\"verdict\">{}</p>\n", text(words).0);
    }

    pub fn heading(&mut self, words: &str) {
        self.element("h2", text(words));
    }

    pub fn paragraph(&mut self, words: &str) {
        self.element("p", text(words));
    }

    pub fn bullets(&mut self, items: &[impl AsRef<str>]) {
        self.0 += "<ul>\n";
        for item in items {
            self.element("li", text(item.as_ref()));
        }
        self.0 += "</ul>\n";
    }

    pub fn open_section(&mut self, title: &str, lead: Html) {
        self.0 += "<section>\n";
        self.element("h3", text(title));
        self.element("p", lead);
    }

    pub fn close_section(&mut self) {
        self.0 += "</section>\n";
    }

    pub fn table(&mut self, headings: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<Html>>) {
        self.0 += "<table>\n<thead><tr>\n";
        for heading in headings {
            self.element("th", text(heading.as_ref()));
        }
        self.0 += "</tr></thead>\n";
        for row in rows {
            self.0 += "<tr>\n";
            for cell in row {
                self.element("td", cell);
            }
            self.0 += "</tr>\n";
        }
        self.0 += "</table>\n";
    }

    pub fn decision(&mut self, decision: &Decision) {
        let mut headings: Vec<String> = (0..decision.conditions.len()).map(Decision::name).collect();
        let legend = headings.iter().zip(&decision.conditions).map(|(name, own)| code(&format!("{name}  {own}")));
        self.element("p", Html::lines([code(&decision.formula())].into_iter().chain(legend)));
        headings.extend(["Outcome".into(), "Vector".into()]);
        let rows = decision.vectors.iter().map(|row| {
            let cells = row.values.chars().map(String::from).chain([row.outcome.to_string(), row.remark()]);
            cells.map(|cell| text(&cell)).collect()
        });
        self.table(&headings, rows);
        if !decision.is_fewest {
            self.paragraph(Decision::NOT_FEWEST);
        }
    }

    fn element(&mut self, tag: &str, Html(content): Html) {
        self.0 += &format!("<{tag}>{content}</{tag}>\n");
    }
}
