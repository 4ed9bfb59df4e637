//! `bch`: the size of a BCH code, and the parity of one sector. It has no scenario of its own.

use crate::schemes::kit::*;
use flashrig_storage::bch::Bch;

/// Far above any sector, so that a file of the wrong size is refused with its size.
const MAX_FILE_BYTES: u64 = 1 << 20;

const KEYS: &[Key] = &[
    Key::new("sector_bytes", Integer, "the bytes of data in a sector").required(),
    Key::new("strength", Integer, "the wrong bits corrected in a sector").required(),
    Key::new("encode", Path, "a file of one sector, to give its parity"),
];

pub(super) struct BchCode;

impl Scheme for BchCode {
    fn kind(&self) -> &'static str {
        "bch"
    }

    fn about(&self) -> &'static str {
        "The binary BCH code of [ecc], bit for bit as Linux's: its size, and a sector's parity"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let code = Bch::new(params.get("sector_bytes")?, params.get("strength")?)
            .map_err(|error| params.error(error.parameter, error.problem))?;
        let data_bits = 8 * code.sector_bytes();
        let rate = data_bits as f64 / (data_bits + code.parity_bits()) as f64;
        let polynomial = format!("{:#x}", code.primitive_polynomial());
        let mut text = format!(
            "A sector of {} bytes takes {} bits of parity, in {} bytes: a rate of {}.\n\
             The field is GF(2^{}), with the primitive polynomial {polynomial}.\n",
            code.sector_bytes(),
            code.parity_bits(),
            code.parity_bytes(),
            figure(rate),
            code.field_bits(),
        );
        let mut json = json!({
            "parity_bits": code.parity_bits(),
            "parity_bytes": code.parity_bytes(),
            "rate": rate,
            "field_bits": code.field_bits(),
            "primitive_polynomial": polynomial,
        });
        if params.has("encode") {
            let parity = parity_of_file(&code, params)?;
            text += &format!("Parity: {parity}\n");
            json["parity"] = parity.into();
        }
        Ok(Theory::new(json, text))
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        let problem = "`bch` is for `flashrig theory` alone; to use the code, choose a kind that \
                       stores a file, and add the table [ecc]";
        Err(params.error("kind", problem))
    }

    fn settings(&self, _: &Brief) -> Result<Vec<Setting>, String> {
        Err("it writes no cells; it is the ECC of the kinds that do".into())
    }
}

fn parity_of_file(code: &Bch, params: &Params) -> Result<String, InputError> {
    let sector = params.file("encode", MAX_FILE_BYTES)?;
    let (expected, found) = (code.sector_bytes(), sector.len());
    let problem = format!("must be a file of one sector, {expected} bytes, not {found}");
    params.require(found == expected, "encode", problem)?;
    let digits = |byte: u8| format!("{byte:02x}");
    Ok(code.encode(&sector).into_iter().map(digits).collect())
}

#[cfg(test)]
mod tests {
    use crate::testing::{refusal, theory};

    #[test]
    fn a_lone_bit_has_the_generator_as_its_parity_and_a_wrong_size_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, [0, 1]).unwrap();
        let encode = |bytes, strength| {
            let path = ("encode", file.path().to_str().unwrap());
            let flags = [("sector_bytes", bytes), ("strength", strength), path];
            theory("bch", &flags).map_err(|error| error.to_string())
        };
        // The code (31, 21) has the generator 1 11011010 01.
        let json = encode("2", "2").unwrap().json;
        assert_eq!(json["parity_bits"], 10);
        assert_eq!(json["parity"], "da40");
        assert!(encode("3", "2").unwrap_err().contains("3 bytes, not 2"));
        assert!(encode("2", "0").unwrap_err().contains("from 1 to 512"));
    }

    #[test]
    fn a_scenario_is_pointed_to_ecc() {
        assert!(refusal("[scheme]\nkind = 'bch'\n", &[]).contains("[ecc]"));
    }
}
