//! The languages on offer, and which of them suits a reader.

use std::sync::Arc;

use fluent_langneg::{NegotiationStrategy, negotiate_languages};
use unic_langid::LanguageIdentifier;

use super::file::{FileError, LocaleFile, Originals};
use super::language::Language;

pub(super) const TRANSLATIONS: [(&str, &str); 3] = [
    ("es", include_str!("../../templates/locales/es.ftl")),
    ("fr", include_str!("../../templates/locales/fr.ftl")),
    ("de", include_str!("../../templates/locales/de.ftl")),
];
/// Of a longer list of wishes, the rest is not read.
const MOST_WISHES: usize = 32;

/// English is the first.
pub struct Languages(Vec<Arc<Language>>);

impl Languages {
    /// The built-in languages, with what the operator's files add and reword.
    pub fn with(mut files: Vec<LocaleFile>) -> Result<Languages, FileError> {
        let english = Language::english();
        let translated = |(tag, source)| Language::built_in(tag, source, Some(english.clone()));
        let translated = TRANSLATIONS.map(translated).map(Arc::new);
        let mut all = Languages([english.clone()].into_iter().chain(translated).collect());
        if files.is_empty() {
            return Ok(all);
        }
        // A file comes after those that it falls back on.
        files.sort_by_cached_key(|it| (it.id != *english.id(), it.id.to_string()));
        let originals = Originals::read();
        for (index, file) in files.iter().enumerate() {
            if files.iter().take(index).any(|it| it.id == file.id) {
                return Err(file.error(format!("another file is for {} too", file.id)));
            }
            all.add(file, &originals)?;
        }
        Ok(all)
    }

    fn add(&mut self, file: &LocaleFile, originals: &Originals) -> Result<(), FileError> {
        let place = |id: &LanguageIdentifier| self.0.iter().position(|it| it.id() == id);
        let general = LanguageIdentifier::from_parts(file.id.language, None, None, &[]);
        let (same, related) = (place(&file.id), place(&general));
        let (messages, missing) = file.parse(originals, same.is_none())?;
        if same.or(related).is_none() && missing > 0 {
            let language = file.id.to_string();
            tracing::warn!(
                language,
                missing,
                "texts that a language lacks are in English"
            );
        }
        let fallback = same.or(related).and_then(|it| self.0.get(it));
        let fallback = fallback.unwrap_or(self.english()).clone();
        let language = Arc::new(Language::of_operator(file.id.clone(), messages, fallback));
        match same.and_then(|it| self.0.get_mut(it)) {
            Some(earlier) => *earlier = language,
            None => self.0.push(language),
        }
        Ok(())
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Language>> {
        self.0.iter()
    }

    /// The language that suits `wishes` best, if any does. They are tags, as `Accept-Language`
    /// (RFC 9110 §12.5.4) or `ui_locales` lists them, or the name of a language, as a staff list may have it.
    pub fn find(&self, wishes: &str) -> Option<&Arc<Language>> {
        let as_name = wishes.trim().to_lowercase();
        let offered = Vec::from_iter(self.all().map(|it| it.id().clone()));
        let by_tag =
            negotiate_languages(&ranked(wishes), &offered, None, NegotiationStrategy::Lookup);
        match by_tag.first() {
            Some(id) => self.all().find(|it| it.id() == *id),
            None => self.all().find(|it| it.name().to_lowercase() == as_name),
        }
    }

    /// The language for the first wish that can be met, or else English.
    pub fn choose<'a>(&self, wishes: impl IntoIterator<Item = &'a str>) -> &Arc<Language> {
        let found = wishes.into_iter().find_map(|it| self.find(it));
        found.unwrap_or(self.english())
    }

    fn english(&self) -> &Arc<Language> {
        self.0.first().unwrap_or(Language::english())
    }
}

/// The tags in a list, the most wanted first.
fn ranked(wishes: &str) -> Vec<LanguageIdentifier> {
    let weighed = wishes.split(',').flat_map(|item| {
        let (tags, weight) = item.split_once(';').unwrap_or((item, "q=1"));
        let weight = weight.split_once('=').map(|it| it.1.trim().parse::<f32>());
        let weight = weight.and_then(Result::ok).unwrap_or_default();
        tags.split_whitespace().map(move |tag| (tag, weight))
    });
    let mut wanted = Vec::from_iter(weighed.take(MOST_WISHES).filter(|it| it.1 > 0.0));
    wanted.sort_by(|a, b| b.1.total_cmp(&a.1));
    // A tag may end in something that says nothing about the language, as `de-DE-u-co-phonebk` does.
    let read = |tag: &str| {
        tag.parse()
            .or_else(|_| tag.split(['-', '_']).next().unwrap_or(tag).parse())
    };
    let ids = wanted.into_iter().filter_map(|(tag, _)| read(tag).ok());
    // The undetermined language would match any.
    ids.filter(|it: &LanguageIdentifier| !it.language.is_empty())
        .collect()
}
