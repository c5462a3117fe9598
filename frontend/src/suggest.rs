//! The nearest known name to a misspelt one.

/// Edit distance is quadratic, and nobody mistypes a name that is longer than this.
const LONGEST: usize = 64;

/// The mend for `name`, if one of `known` is near enough. Ties go to the first in the alphabet.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let allowed = (name.len() + 1) / 3;
    let lowercase = name.to_ascii_lowercase();
    let comparable =
        |other: &&str| *other != name && name.len() <= LONGEST && other.len().abs_diff(name.len()) <= allowed;
    let distance = |other: &'a str| (strsim::osa_distance(&lowercase, &other.to_ascii_lowercase()), other);
    let (distance, nearest) = known.into_iter().filter(comparable).map(distance).min()?;
    (distance <= allowed).then(|| format!("did you mean `{nearest}`?"))
}
