use std::path::Path;

use crate::Store;

/// Each column of each table and index.
fn layout(store: &Store) -> Vec<(String, String, String, bool)> {
    let query = "SELECT object.name, part.name, part.type, part.\"notnull\" \
                 FROM sqlite_schema AS object, pragma_table_info(object.name) AS part \
                 UNION ALL SELECT object.name, part.name, '', 0 \
                 FROM sqlite_schema AS object, pragma_index_info(object.name) AS part WHERE object.type = 'index'";
    let mut layout: Vec<_> =
        store.with(|db| db.prepare(query)?.query_map([], |row| row.try_into())?.collect()).unwrap();
    // The sort is stable, and so keeps the order of a table's columns, on which inserts rely.
    layout.sort_by_key(|column: &(String, _, _, _)| column.0.clone());
    layout
}

#[test]
fn every_released_store_upgrades_to_the_layout_of_a_new_one() {
    let folder = tempfile::tempdir().unwrap();
    let new = layout(&Store::open_for_run(folder.path()).unwrap().0);
    assert!(new.iter().any(|column| column.1 == "is_marked_for_rerun"));
    for release in ["af97d61", "93712a3"] {
        let run = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released").join(release).join("run");
        assert_eq!(layout(&Store::open_copy(&run).unwrap()), new, "{release}");
    }
}
