//! Register histories whose verdict is known, because a real register produced them.

use faultline_checkers::{Event, EventType, History, Process, Value};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// What a history is like.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub ops: u64,
    pub clients: u64,
    pub keys: u64,
    /// How many values there are to write. With 0, no value is written twice.
    pub values: u64,
    /// The share of operations that end as `info`. Half of those take effect.
    pub crash: f64,
    /// Whether a stale read, nine tenths of the way through, makes it invalid.
    pub stale: bool,
}

impl Recipe {
    pub const fn new(ops: u64, clients: u64) -> Recipe {
        Recipe { ops, clients, keys: 1, values: 5, crash: 0.0, stale: false }
    }

    pub fn history(self, seed: u64) -> History {
        let mut rng = SmallRng::seed_from_u64(seed);
        let mut history = History::default();
        let mut registers = vec![Value::Nil; self.keys as usize];
        let mut clients: Vec<(u64, Option<(usize, Event)>)> =
            (0..self.clients).map(|process| (process, None)).collect();
        let (mut started, mut ended) = (0, 0);
        while ended < self.ops {
            let (process, running) = &mut clients[rng.random_range(0..self.clients) as usize];
            match running {
                None if started == self.ops => {}
                None => {
                    started += 1;
                    let key = rng.random_range(0..self.keys) as usize;
                    let event = self.invocation(*process, key, &registers[key], started, &mut rng);
                    if self.stale && started == self.ops * 9 / 10 {
                        stale_read(&event).for_each(|event| history.push(event));
                    }
                    history.push(event.clone());
                    *running = Some((key, event));
                }
                Some((key, event)) if event.kind == EventType::Invoke => {
                    let crashed = rng.random_bool(self.crash);
                    if !crashed || rng.random_bool(0.5) {
                        apply(event, &mut registers[*key]);
                    }
                    if crashed {
                        event.kind = EventType::Info;
                        *process += self.clients;
                    }
                }
                Some((_, event)) => {
                    history.push(event.clone());
                    (*running, ended) = (None, ended + 1);
                }
            }
        }
        history
    }

    fn invocation(self, process: u64, key: usize, current: &Value, fresh: u64, rng: &mut SmallRng) -> Event {
        let [from, to] = match self.values {
            0 => [current.clone(), fresh.into()],
            values => [(); 2].map(|()| rng.random_range(0..values).into()),
        };
        let (f, value) = match rng.random_range(0..3) {
            0 => ("read", Value::Nil),
            1 => ("write", to),
            _ => ("cas", [from, to].into()),
        };
        let event = Event::new(Process::Client(process), EventType::Invoke, f, value);
        if self.keys > 1 { event.with_key(key) } else { event }
    }
}

fn apply(event: &mut Event, register: &mut Value) {
    event.kind = EventType::Ok;
    match (&*event.f, event.value.as_list()) {
        ("read", _) => event.value = register.clone(),
        ("cas", Some([from, to])) if from == register => *register = to.clone(),
        ("cas", _) => event.kind = EventType::Fail,
        _ => *register = event.value.clone(),
    }
}

/// Writes -1, writes -2 and reads -1, on the key of `like`.
fn stale_read(like: &Event) -> impl Iterator<Item = Event> {
    [("write", -1), ("write", -2), ("read", -1)].into_iter().flat_map(|(f, value)| {
        [EventType::Invoke, EventType::Ok]
            .map(|kind| Event { key: like.key.clone(), ..Event::new(Process::Client(u64::MAX), kind, f, value) })
    })
}
