//! The end of every command: the result goes to standard output, as text or as JSON.

use std::io::{ErrorKind, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::args::RunArgs;
use crate::report::{self, Document};
use crate::{Error, Result};

/// The version of the JSON that commands print.
const FORMAT_VERSION: u32 = 1;

/// Prints `result`, which serialises to an object, or its `document`. The result's
/// `warnings` are shown in either form.
pub(super) fn emit(run: &RunArgs, result: &impl Serialize, mut document: Document) -> Result<()> {
    let object = json_object(result)?;
    document.warnings = serde_json::from_value(object["warnings"].clone()).unwrap_or_default();
    if run.json {
        print(&format!("{:#}\n", Value::Object(object)))
    } else {
        print(&report::text::render(&document))
    }
}

/// `result` with the keys that every command's JSON has.
pub(super) fn json_object(result: &impl Serialize) -> Result<Map<String, Value>> {
    let Ok(Value::Object(keys)) = serde_json::to_value(result) else {
        return Err(Error::run("the result cannot be written as a JSON object"));
    };
    let mut object = Map::from_iter([("format_version".to_owned(), json!(FORMAT_VERSION))]);
    object.extend(keys);
    object.entry("warnings").or_insert_with(|| json!([]));
    Ok(object)
}

/// Writes to standard output. A reader that has left, as `head` does, is no error.
pub(super) fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::run(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}
