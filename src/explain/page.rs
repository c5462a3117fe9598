//! The layout of a listing: a gutter with marks and line numbers, and text beside it.

use std::ops::Range;

use clap::builder::styling::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const TAB_STOP: usize = 4;
const MARK_WIDTH: usize = "checked".len();
/// However narrow the screen, this many columns of text stand beside the gutter.
const NARROWEST: usize = 20;

#[derive(Clone, Copy, Debug)]
pub struct Screen {
    pub color: bool,
    /// Wider lines are wrapped.
    pub width: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Proved,
    Checked,
    Failed,
}

impl Mark {
    fn word(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Checked => "checked",
            Self::Failed => "failed",
        }
    }

    fn style(self) -> Style {
        match self {
            Self::Proved => AnsiColor::Green.on_default(),
            Self::Checked => AnsiColor::Yellow.on_default().bold(),
            Self::Failed => AnsiColor::BrightRed.on_default().bold(),
        }
    }
}

pub struct Page {
    screen: Screen,
    number_width: usize,
    /// Of the latest source line. Its remarks start there too.
    indent: usize,
    out: String,
}

/// As much of a source line as fits the screen, and the carets under it.
#[derive(Default)]
struct Row {
    text: String,
    carets: String,
}

impl Page {
    pub fn new(screen: Screen) -> Self {
        Self { screen, number_width: 0, indent: 0, out: String::new() }
    }

    pub fn finish(self) -> String {
        self.out
    }

    pub fn text(&mut self, text: &str) {
        self.out.extend([text.trim_end(), "\n"]);
    }

    pub fn heading(&mut self, file: &str, lines: usize) {
        self.number_width = (lines + 1).to_string().len();
        self.text(&self.paint(Style::new().bold(), &printable(file)));
    }

    /// A line of source, with carets under the `underlined` bytes.
    pub fn source(&mut self, number: usize, mark: Option<Mark>, text: &str, underlined: &[Range<usize>]) {
        let rows = rows(text, underlined, self.room());
        self.indent = (rows[0].text.len() - rows[0].text.trim_start_matches(' ').len()).min(self.room() / 3);
        let style = mark.map_or(Style::new(), Mark::style);
        for (index, Row { text, carets }) in rows.iter().enumerate() {
            if index == 0 {
                let word = self.paint(style, &format!("{:MARK_WIDTH$}", mark.map_or("", Mark::word)));
                self.text(&format!("{word} {number:>0$} | {text}", self.number_width));
            } else {
                self.beside_gutter('|', text);
            }
            if carets.contains('^') {
                self.beside_gutter(':', &self.paint(style, carets.trim_end()));
            }
        }
    }

    /// A remark on the latest source line, with `details` indented under it.
    pub fn remark(&mut self, mark: Mark, word: &str, text: &str, details: &[String]) {
        let first = self.wrap(self.indent, &format!("{word}: {text}"));
        let details = details.iter().flat_map(|detail| self.wrap(self.indent + 2, detail));
        let mut rows: Vec<String> = first.into_iter().chain(details).collect();
        rows[0] = rows[0].replacen(word, &self.paint(mark.style(), word), 1);
        rows.iter().for_each(|row| self.beside_gutter(':', row));
    }

    /// Breaks `text` at spaces. Later rows are indented further.
    fn wrap(&self, indent: usize, text: &str) -> Vec<String> {
        let (mut rows, mut row) = (Vec::new(), " ".repeat(indent));
        let mut used = indent;
        for (index, word) in printable(text).split(' ').enumerate() {
            if index > 0 && used + word.width() > self.room() {
                used = indent + 4;
                rows.push(std::mem::replace(&mut row, " ".repeat(used)));
            }
            row.extend([word, " "]);
            used += word.width() + 1;
        }
        rows.push(row);
        rows
    }

    fn beside_gutter(&mut self, rule: char, text: &str) {
        self.text(&format!("{:1$} {rule} {text}", "", MARK_WIDTH + 1 + self.number_width));
    }

    /// The columns beside the gutter.
    fn room(&self) -> usize {
        let gutter = MARK_WIDTH + 1 + self.number_width + " | ".len();
        self.screen.width.map_or(usize::MAX, |width| width.saturating_sub(gutter).max(NARROWEST))
    }

    fn paint(&self, style: Style, text: &str) -> String {
        if self.screen.color { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }
}

fn rows(line: &str, underlined: &[Range<usize>], room: usize) -> Vec<Row> {
    // How many ranges start, less those that end, at each byte.
    let mut steps = vec![0_i32; line.len() + 2];
    for range in underlined {
        steps[range.start] += 1;
        steps[range.end.clamp(range.start + 1, line.len() + 1)] -= 1;
    }
    let (mut rows, mut row) = (Vec::new(), Row::default());
    let (mut column, mut open) = (0, 0);
    // What is missing at the end of a line is marked just past it.
    let past_the_end = (steps[line.len()] > 0).then_some((line.len(), ' '));
    for (at, character) in line.char_indices().chain(past_the_end) {
        open += steps[at..at + character.len_utf8()].iter().sum::<i32>();
        let (shown, times) = if character == '\t' { (' ', TAB_STOP - column % TAB_STOP) } else { (safe(character), 1) };
        let width = shown.width().unwrap_or(1);
        for _ in 0..times {
            if row.carets.len() + width > room {
                rows.push(std::mem::take(&mut row));
            }
            row.text.push(shown);
            row.carets.extend(std::iter::repeat_n(if open > 0 { '^' } else { ' ' }, width));
            column += width;
        }
    }
    rows.push(row);
    rows
}

/// Keeps the control characters of a source file off the terminal.
fn safe(character: char) -> char {
    if character.is_control() { char::REPLACEMENT_CHARACTER } else { character }
}

fn printable(text: &str) -> String {
    text.chars().map(safe).collect()
}
