//! A table, for a terminal or a page.

use super::escape;

pub struct Table {
    left_aligned: Vec<bool>,
    /// The first is the headings.
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A column is aligned to the right, unless its heading starts with `<`.
    pub fn new(headings: &[&str]) -> Self {
        Self {
            left_aligned: headings.iter().map(|heading| heading.starts_with('<')).collect(),
            rows: vec![headings.iter().map(|heading| heading.trim_start_matches('<').to_owned()).collect()],
        }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().map(|cell| cell.replace(char::is_control, " ")).collect());
    }

    pub fn text(&self) -> String {
        let width = |column: usize| self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.left_aligned.len()).map(width).collect();
        let line = |row: &Vec<String>| {
            let cells = row.iter().zip(&widths).zip(&self.left_aligned);
            let cells = cells.map(
                |((cell, &width), &left)| if left { format!("{cell:<width$}") } else { format!("{cell:>width$}") },
            );
            cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
        };
        self.rows.iter().map(line).collect()
    }

    pub fn html(&self) -> String {
        let line = |(index, row): (usize, &Vec<String>)| {
            let tag = if index == 0 { "th" } else { "td" };
            let cell = |(cell, &left): (&String, &bool)| {
                format!("<{tag}{}>{}</{tag}>", if left { " class=\"left\"" } else { "" }, escape(cell))
            };
            format!("<tr>{}</tr>\n", row.iter().zip(&self.left_aligned).map(cell).collect::<String>())
        };
        format!(
            "<div class=\"table\"><table>\n{}</table></div>\n",
            self.rows.iter().enumerate().map(line).collect::<String>()
        )
    }
}
