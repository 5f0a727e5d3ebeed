//! CSV that is safe to open in a spreadsheet.

use std::fmt::Write;

#[derive(Default)]
pub struct Sheet(String);

impl Sheet {
    pub fn new<'a>(headings: impl IntoIterator<Item = &'a str>) -> Self {
        let mut sheet = Self::default();
        headings.into_iter().fold(&mut sheet, Self::text).end_row();
        sheet
    }

    /// Always quoted. Text that a spreadsheet would run as a formula gets an apostrophe before it.
    pub fn text(&mut self, text: &str) -> &mut Self {
        let is_formula = text.starts_with(['\t', '\r', '\n'])
            || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        self.0.extend([if is_formula { "\"'" } else { "\"" }, &text.replace('"', "\"\""), "\","]);
        self
    }

    pub fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) -> &mut Self {
        for number in numbers {
            // Writing to a string cannot fail.
            let _ = write!(self.0, "{number},");
        }
        self
    }

    /// An empty cell if there is none.
    pub fn optional_number(&mut self, number: Option<f64>) -> &mut Self {
        if number.is_none() {
            self.0.push(',');
        }
        self.numbers(number)
    }

    pub fn end_row(&mut self) {
        self.0.pop();
        self.0.push_str("\r\n");
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_become_text_and_numbers_stay_numbers() {
        let mut sheet = Sheet::new(["=1+1", " @x", "\tx", "a \"b\",\nc", "x"]);
        sheet.text("-2").text("+").numbers([-0.5, 3.0]).text("").end_row();
        let bytes = sheet.into_bytes();
        let mut reader = csv::Reader::from_reader(&*bytes);
        assert_eq!(reader.headers().unwrap(), vec!["'=1+1", "' @x", "'\tx", "a \"b\",\nc", "x"]);
        assert_eq!(reader.records().next().unwrap().unwrap(), vec!["'-2", "'+", "-0.5", "3", ""]);
    }
}
