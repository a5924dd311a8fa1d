//! A system's own knobs.

use faultline_nemesis::Invalid;

use crate::data::SettingValue;
use crate::data::plan::Plan;

/// A knob of a system, which scenarios may set and nodes read with [`Setup::get`](crate::Setup::get).
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    pub(crate) name: String,
    pub(crate) about: String,
    /// What seeds draw from. The first is the default.
    pub(crate) choices: Vec<SettingValue>,
    /// What a few seeds force in their place.
    pub(crate) rare: Vec<SettingValue>,
    /// Words that scenarios may ask for, but that seeds never draw.
    on_request: Vec<SettingValue>,
}

impl Setting {
    /// A setting that each seed draws from `choices`, unless the scenario says otherwise. The first is what scripted
    /// scenarios get. Give flags, numbers, or text such as `"150ms"`.
    ///
    /// # Panics
    /// If there are no choices.
    pub fn new(name: &str, about: &str, choices: impl IntoIterator<Item = impl Into<SettingValue>>) -> Self {
        let choices: Vec<SettingValue> = choices.into_iter().map(Into::into).collect();
        assert!(!choices.is_empty(), "the setting `{name}` needs at least one value");
        Self { name: name.to_owned(), about: about.to_owned(), choices, rare: Vec::new(), on_request: Vec::new() }
    }

    /// Lets some seeds with random faults force one of these extremes instead, as FoundationDB's `buggify` does with
    /// its knobs: a threshold of 1, say, so that a short run compacts its log. The system must be correct with each.
    /// A setting with one usual value is named in a story only when it has another.
    ///
    /// # Panics
    /// If a value is not of the setting's type.
    #[must_use]
    pub fn or_rarely(mut self, values: impl IntoIterator<Item = impl Into<SettingValue>>) -> Self {
        self.rare.extend(values.into_iter().map(Into::into));
        self.rare.iter().for_each(|value| self.admits(value).unwrap_or_else(|cause| panic!("{cause}")));
        self
    }

    /// Whether it has rare values, and a plan has its one usual value.
    pub(crate) fn is_unforced_in(&self, plan: &Plan) -> bool {
        !self.rare.is_empty() && self.choices.iter().all(|usual| plan.settings.get(&self.name) == Some(usual))
    }

    /// Also accepts these words from a scenario, though no seed draws them.
    #[must_use]
    pub fn or_on_request<'a>(mut self, words: impl IntoIterator<Item = &'a str>) -> Self {
        self.on_request.extend(words.into_iter().map(SettingValue::from));
        self
    }

    /// Checks that `value` is of the right type and, if a word, one on offer.
    pub(crate) fn admits(&self, value: &SettingValue) -> Result<(), Invalid> {
        let wanted: &str = match (&self.choices[0], value) {
            (SettingValue::Word(_), _) => {
                let words = self.choices.iter().chain(&self.rare).chain(&self.on_request);
                let words: Vec<String> = words.map(ToString::to_string).collect();
                return Invalid::unless_known(&format!("`{}` value", self.name), &value.to_string(), &words);
            }
            (like, _) if std::mem::discriminant(like) == std::mem::discriminant(value) => return Ok(()),
            (SettingValue::Flag(_), _) => "true or false",
            (SettingValue::Number(_), _) => "a whole number",
            (SettingValue::Duration(_), _) => "a duration of up to 30 days, such as \"150ms\"",
        };
        Err(Invalid::new(format!("the setting `{}` must be {wanted}, not `{value}`", self.name)))
    }
}
