//! libpq's file of passwords, whose lines are `host:port:database:user:password`.

use std::path::Path;

/// The password of the first line that matches. As in libpq, a file that others can read is passed over.
pub fn find_password(path: &Path, wanted: [&str; 4], warnings: &mut Vec<String>) -> Option<String> {
    let text = std::fs::read_to_string(path).ok()?;
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&path.metadata().ok()?) & 0o077 != 0 {
        warnings.push(format!("{} is not used, as others than its owner have access to it", path.display()));
        return None;
    }
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        let fields = fields_of(line);
        if fields.len() > 4 && fields.iter().zip(wanted).all(|(field, wanted)| field == "*" || field == wanted) {
            return Some(fields[4..].join(":"));
        }
    }
    None
}

/// A backslash takes the meaning from the character after it.
fn fields_of(line: &str) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.extend(characters.next()),
            other => field.push(other),
        }
    }
    fields.push(field);
    fields
}
