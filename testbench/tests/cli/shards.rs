use crate::support::{EXAMPLE, Folder, shell};

/// Seven scenarios, of which one fails and one is expected to.
fn suite() -> Folder {
    let folder = Folder::new();
    let small = EXAMPLE.replace("40_000", "1");
    folder.write(
        "suite/grid.toml",
        format!("{small}[sweep]\nrounds = [1, 2, 3, 4]\n"),
    );
    folder.write("suite/bad.toml", format!("{small}[model]\ndelta = 0.6\n"));
    folder.write(
        "suite/known.toml",
        format!("{small}expect = \"fail\"\n[model]\ndelta = 0.6\n"),
    );
    folder.write("suite/tagged.toml", format!("tags = [\"smoke\"]\n{small}"));
    folder
}

fn save(folder: &Folder, file: &str, flags: &str) {
    folder.write(
        file,
        folder
            .run(&format!("run suite --reruns 0 --json {flags}"))
            .stdout,
    );
}

#[test]
fn merged_shards_equal_the_unsharded_run_byte_for_byte() {
    let folder = suite();
    let whole = folder
        .run("run suite --seed 3 --reruns 0 --json --csv whole.csv --plots whole")
        .exits(1);
    // Nine shards leave two empty.
    for count in [1, 3, 9] {
        let files: Vec<_> = (1..=count)
            .rev()
            .map(|index| format!("{index}.json"))
            .collect();
        for index in 1..=count {
            save(
                &folder,
                &format!("{index}.json"),
                &format!("--seed 3 --shard {index}/{count}"),
            );
        }
        let merged = folder.run(&format!(
            "merge {} --json --csv merged.csv --plots merged",
            files.join(" ")
        ));
        assert_eq!(merged.exits(1).stdout, whole.stdout);
        assert_eq!(folder.read("merged.csv"), folder.read("whole.csv"));
        assert_eq!(
            folder.read("merged/grid.symbols.svg"),
            folder.read("whole/grid.symbols.svg")
        );
    }
    folder
        .run("run suite --shard 9/9")
        .exits(2)
        .says("this shard is empty");
}

#[test]
fn merge_refuses_what_is_not_one_whole_run() {
    let folder = suite();
    for (file, flags) in [
        ("1", "--shard 1/3"),
        ("2", "--shard 2/3"),
        ("3", "--shard 3/3"),
        ("reseeded", "--shard 3/3 --seed 1"),
        ("changed", "--shard 3/3 --set scheme.epsilon=0.2"),
        ("filtered", "--shard 3/3 --skip bad"),
        ("quarter", "--shard 3/4"),
        ("whole", ""),
    ] {
        save(&folder, file, flags);
    }
    folder.write("cut", &folder.read("3")[..200]);
    folder.write("later", "{\"format\": 2}");
    for (files, message) in [
        ("1 3", "missing: 2/3"),
        ("2", "missing: 1/3, 3/3"),
        ("1 2 3 2", "shard 2/3 is repeated"),
        ("1 2 reseeded", "mixed seeds"),
        ("1 2 changed", "different suites"),
        ("1 2 filtered", "different suites"),
        ("1 2 quarter", "the same N"),
        ("1 2 whole", "whole is not a shard"),
        ("1 2 cut", "cut is not the whole output"),
        ("1 2 later", "format 2"),
        ("1 2 absent", "cannot read absent"),
    ] {
        let ended = folder
            .run(&format!("merge {files} --json"))
            .exits(2)
            .says(message);
        assert_eq!(ended.stdout, "");
    }
    folder
        .run("merge whole")
        .exits(1)
        .says("6 passed (1 by failing as expected), 1 failed");
    for shard in ["0/3", "4/3", "1/0", "3"] {
        folder
            .run(&format!("run suite --shard {shard}"))
            .exits(2)
            .says("I from 1 to N");
    }
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_distributes_the_shards() {
    let folder = Folder::new();
    folder.run("init").exits(0);
    shell(
        &folder,
        "parallel 'flashrig run scenarios --shard {}/3 --jobs 1 --json > shard-{}.json' ::: 1 2 3",
    )
    .exits(0);
    assert_eq!(
        shell(&folder, "flashrig merge shard-*.json --json")
            .exits(0)
            .json(),
        folder.json("run scenarios")
    );
}
