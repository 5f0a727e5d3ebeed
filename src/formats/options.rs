use clap::ValueEnum;
use serde::Deserialize;

const HEADING: &str = "Reading files (each is detected unless given)";

// The same fields are command-line flags and query parameters. A doc comment here would become the commands' summary.
#[derive(Clone, Debug, Default, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
pub struct ReadOptions {
    /// What kind of file the data is
    #[arg(long, help_heading = HEADING)]
    pub format: Option<Format>,
    /// Columns by name or number, as in user=who,item=2,rating=stars; also rank, time, event, count, winner,
    /// loser and ignore
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = HEADING)]
    pub columns: Option<String>,
    /// What stands between cells: comma, semicolon, tab, bar, space or any text
    #[arg(long, value_name = "TEXT", help_heading = HEADING)]
    pub separator: Option<String>,
    /// The text encoding, such as utf-8, utf-16le or windows-1252
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub encoding: Option<String>,
    /// Whether the table has a row of column names
    #[arg(long, value_name = "BOOL", value_parser = clap::builder::BoolishValueParser::new(), help_heading = HEADING)]
    pub header: Option<bool>,
    /// The decimal mark, which settles what 1,234 and 1.234 mean
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    pub decimal: Option<DecimalMark>,
    /// The order of a date such as 01/02/2024
    #[arg(long, value_name = "ORDER", help_heading = HEADING)]
    pub dates: Option<DateOrder>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub sheet: Option<String>,
    /// The file to read inside a zip archive or a folder
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub entry: Option<String>,
    /// The question or contest to read, by its number or some of its words, if there are several
    #[arg(long, value_name = "TEXT", help_heading = HEADING)]
    pub question: Option<String>,
    /// The user that a file with no column of users belongs to
    #[arg(long, value_name = "ID", help_heading = HEADING)]
    pub person: Option<String>,
    /// Values that mean "not rated", such as 0 or 0,99
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = HEADING)]
    pub missing: Option<String>,
    /// What a ranking says of the items that it leaves out
    #[arg(long, value_name = "PLACE", value_enum, default_value_t, help_heading = HEADING)]
    pub unranked: Unranked,
    /// Count malformed rows and go on, instead of stopping at the first
    #[arg(long, help_heading = HEADING)]
    pub skip_bad_rows: bool,
    /// The items file's columns, as in item=sku,title=name,tags=3
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = HEADING)]
    pub items_columns: Option<String>,
    /// The items file's separator
    #[arg(long, value_name = "TEXT", help_heading = HEADING)]
    pub items_separator: Option<String>,
    /// The items file's encoding, if it is not that of --encoding
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub items_encoding: Option<String>,
    /// The items workbook's sheet
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub items_sheet: Option<String>,
    /// Stands for the path in messages and reports.
    #[arg(skip)]
    #[serde(skip)]
    pub display_name: Option<String>,
    /// Bounds the ratings, the users and the items, and in proportion how far a compressed file may expand.
    #[arg(skip)]
    #[serde(skip)]
    pub max_ratings: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// A row for each rating or rank, or for anything else that the header shows
    #[value(aliases = ["csv", "tsv", "movielens"])]
    #[serde(alias = "csv", alias = "tsv", alias = "movielens")]
    Long,
    /// A row for each click, purchase or play
    Events,
    /// A row for each game or vote between two items
    Games,
    /// Tasks in which the best and the worst of a few items are chosen
    #[value(alias = "maxdiff")]
    #[serde(alias = "maxdiff")]
    BestWorst,
    /// A row for each person and a column for each item, holding ratings
    Wide,
    /// The same, holding ranks: lower is better
    WideRanks,
    /// A row for each person and a column for each place, whose cells are items
    Choices,
    /// JSON Lines or a JSON array
    #[value(aliases = ["jsonl", "ndjson"])]
    #[serde(alias = "jsonl", alias = "ndjson")]
    Json,
    /// One ranking a line, as in a,b > c
    Rankings,
    /// .soc, .soi, .toc, .toi or .cat
    Preflib,
    /// Ballots, as programs for the single transferable vote keep them
    Blt,
    /// The Netflix Prize's blocks
    Netflix,
}

impl Format {
    /// Whether it names a layout of rows and columns, and not a kind of file.
    pub(super) fn is_layout(self) -> bool {
        !matches!(self, Self::Json | Self::Rankings | Self::Preflib | Self::Blt | Self::Netflix)
    }

    pub(super) fn flag(self) -> String {
        self.to_possible_value().map_or_else(String::new, |value| format!("--format {}", value.get_name()))
    }
}

/// What a file was given as.
#[derive(Clone, Copy, PartialEq)]
pub enum Expect {
    Anything,
    Items,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Unranked {
    /// Nothing
    #[default]
    Unknown,
    /// They tie for last place, as on a ballot
    Last,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum DecimalMark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl ReadOptions {
    /// The options as they apply to the items file. When that is the only file, the plain ones are meant for it.
    pub(super) fn for_items(&self, is_only_file: bool) -> Self {
        let either = |own: &Option<String>, plain: &Option<String>| {
            if is_only_file { own.clone().or(plain.clone()) } else { own.clone() }
        };
        Self {
            columns: either(&self.items_columns, &self.columns),
            separator: either(&self.items_separator, &self.separator),
            sheet: either(&self.items_sheet, &self.sheet),
            encoding: self.items_encoding.clone().or(self.encoding.clone()),
            header: if is_only_file { self.header } else { None },
            format: None,
            entry: if is_only_file { self.entry.clone() } else { None },
            ..self.clone()
        }
    }
}
