use super::scripted::ScriptedChip;
use super::*;
use crate::{ChipProfile, Plane};

/// The profiles that the manual shows, in its order.
fn documented() -> Vec<&'static str> {
    let page = include_str!("../../../../docs/chip-profiles.md");
    let blocks = page.split("```toml\n").skip(1);
    blocks
        .map(|block| block.split("```").next().unwrap())
        .collect()
}

fn with_profile(text: &str) -> DeviceOptions {
    DeviceOptions {
        profile: ChipProfile::parse(text).unwrap(),
        ..options()
    }
}

#[tokio::test]
async fn a_chip_that_is_not_onfi_takes_its_geometry_from_the_profile() {
    let (link, chip) = ScriptedChip {
        id: [0xEC, 0xF1, 0, 0x95, 0x40],
        marks: vec![(2048, 3 * 64)],
        ..ScriptedChip::default()
    }
    .wire_up();
    let device = Device::open(link, &with_profile(documented()[0]))
        .await
        .unwrap();
    assert_eq!((device.chip().blocks(), device.timing_mode()), (1024, 1));
    assert_eq!(*device.bad_blocks(), [3].into());
    assert!(!device.compiler().level_access());
    assert!(!chip.lock().unwrap().log.contains(&"C:EC".to_owned()));
}

#[tokio::test]
async fn the_dies_own_spelling_as_a_file_gives_the_same_cells() {
    let both = [
        documented()[0],
        documented()[1].trim_start_matches("format = 1"),
    ]
    .concat();
    let mut by_file = Device::open(Rig::new().link(), &with_profile(&both))
        .await
        .unwrap();
    let mut built_in = Rig::new().open(CLEAN).await.unwrap();
    assert!(exercise(&mut by_file, 2).await.unwrap() == exercise(&mut built_in, 2).await.unwrap());
}

#[tokio::test]
async fn levels_go_on_the_bus_as_the_profiles_codes() {
    let (link, chip) = ScriptedChip::onfi(&[]).wire_up();
    let mut device = Device::open(link, &with_profile(documented()[2]))
        .await
        .unwrap();
    let log = || std::mem::take(&mut chip.lock().unwrap().log).join(" ");
    assert_says(&log(), &["C:5C C:C5 100 "]);
    assert_eq!(device.timing_mode(), 0);

    let mut schedule = Schedule::new();
    schedule.pulse(1_500_000, Plane::ALL);
    schedule.sense(1_910_000);
    let program = device.compiler().compile(&schedule).unwrap();
    device
        .run(&program, PageAddress::new(2, 1), &[])
        .await
        .unwrap();
    assert_eq!(
        log(),
        "C:80 A:00 A:00 A:81 A:00 C:10 1500 C:FF wait \
         C:5C C:C5 C:55 A:04 D:FC C:00 A:00 A:00 A:81 A:00 C:30 wait"
    );

    schedule.sense(5_200_000);
    assert_says(
        &message(device.compiler().compile(&schedule)),
        &["[sense] has no code for the level 5.2"],
    );
}

#[test]
fn a_bad_profile_is_refused_at_its_place() {
    let [geometry, levels, _] = documented()[..] else {
        panic!("the manual has three profiles")
    };
    let many = format!("value{}", " 00".repeat(65));
    for (good, from, to, place, problem) in [
        (levels, "format = 1", "", "", "starts with `format = 1`"),
        (
            levels,
            "format = 1",
            "format = 2\nnew = 1",
            "2",
            "newer flashrig",
        ),
        (levels, "[sense]", "[sens]", "sens", "unknown field"),
        (
            levels,
            "command EF",
            "command EFF",
            "\"command EFF\"",
            "hexadecimal",
        ),
        (
            levels,
            "command EF",
            "comand EF",
            "\"comand EF\"",
            "a step is",
        ),
        (
            levels,
            "command EF",
            &many,
            "\"value 00",
            "64 steps at most",
        ),
        (
            levels,
            "level 0 1 2 3",
            "level 4",
            "\"level 4\"",
            "0 (the lowest) to 3",
        ),
        (
            levels,
            "command 80",
            "command 60",
            "\"command 60\"",
            "an erase",
        ),
        (
            levels,
            "command 00",
            "command 80",
            "\"command 80\"",
            "write-protected",
        ),
        (levels, "\"row\",", "", "[", "needs one `row`"),
        (levels, "data-out", "data-in", "\"data-in\"", "only a pulse"),
        (
            levels,
            "[sense]",
            "unit = 0.0\n[sense]",
            "0.0",
            "cannot be 0",
        ),
        (levels, "[sense]", "zero = nan\n[sense]", "nan", "finite"),
        (
            levels,
            "[sense]",
            "codes = [5, 1]\n[sense]",
            "[5, 1]",
            "must rise",
        ),
        (
            geometry,
            "timing_mode = 1",
            "timing_mode = 6",
            "6",
            "0 to 5",
        ),
        (
            geometry,
            "row_cycles = 2",
            "row_cycles = 1",
            "[geometry]",
            "cannot reach every page",
        ),
        (
            geometry,
            "page_bytes = 2048",
            "",
            "[geometry]",
            "missing field `page_bytes`",
        ),
    ] {
        let text = good.replacen(from, to, 1);
        let error = ChipProfile::parse(&text).unwrap_err();
        assert_says(&error.problem, &[problem]);
        assert!(
            text[error.span.clone()].starts_with(place),
            "{to}: {error:?}"
        );
    }
}
