//! Headless Chromium, driven through its DevTools protocol over a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{env, fs, thread};

use serde_json::{Value, json};
use tempfile::TempDir;

/// How long to wait for an answer before calling the browser hung.
const PATIENCE: Duration = Duration::from_secs(120);
pub const CTRL: u8 = 2;
pub const SHIFT: u8 = 8;

/// A browser with one tab. Any script error, breach of the page's policy, dialog or request for anything but the
/// pages it was given fails the test.
pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    folder: TempDir,
    session: Option<Value>,
    calls: u64,
}

impl Browser {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let is_root = fs::metadata(folder.path()).unwrap().uid() == 0;
        // Chromium wants its pipes as descriptors 3 and 4, which a shell can arrange without `unsafe`.
        let mut child = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >&2"#])
            .arg(env::var_os("CHROMIUM").unwrap_or_else(|| "chromium".into()))
            .args(["--headless", "--remote-debugging-pipe", "--disable-gpu", "--window-size=1280,1600"])
            .args(["--no-first-run", "--disable-background-networking", "--disable-component-update"])
            .args(["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"])
            .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
            .args(is_root.then_some("--no-sandbox"))
            .arg("about:blank")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(fs::File::create(folder.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let (sender, messages) = mpsc::channel();
        let replies = BufReader::new(child.stdout.take().unwrap()).split(0).map_while(Result::ok);
        thread::spawn(move || {
            replies.map(|reply| serde_json::from_slice(&reply).unwrap()).try_for_each(|it| sender.send(it))
        });

        let mut browser = Self { child, messages, folder, session: None, calls: 0 };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let mut attached = browser.call("Target.attachToTarget", json!({"targetId": tab, "flatten": true}));
        browser.session = Some(attached["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    fn send(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        // If the browser has gone, the wait that follows says why.
        let _ = self.child.stdin.as_mut().unwrap().write_all(format!("{request}\0").as_bytes());
        request
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let request = self.send(method, params);
        let mut reply = self.wait_for(|message| message["id"] == request["id"]);
        assert!(reply["error"].is_null() && reply["result"]["exceptionDetails"].is_null(), "{request}: {reply}");
        reply["result"].take()
    }

    fn wait_for(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).unwrap_or_else(|cause| {
                let log = fs::read_to_string(self.folder.path().join("log")).unwrap_or_default();
                panic!("no answer from Chromium ({cause}). Install it, or name it in CHROMIUM.\n{log}")
            });
            let params = &message["params"];
            let is_wrong = match message["method"].as_str().unwrap_or_default() {
                "Runtime.exceptionThrown" | "Page.javascriptDialogOpening" => true,
                "Log.entryAdded" => params["entry"]["level"] == "error",
                "Network.requestWillBeSent" => {
                    let url = params["request"]["url"].as_str().unwrap();
                    // The browser's own controls, such as a search box, fetch their icons as `data:`.
                    !url.starts_with("data:") && (params["type"] != "Document" || !url.starts_with("file:"))
                }
                _ => false,
            };
            assert!(!is_wrong, "the page misbehaved: {message:#}");
            if is_wanted(&message) {
                return message;
            }
        }
    }

    /// Writes a file beside the other pages, and gives its address.
    pub fn save(&self, name: &str, html: &str) -> String {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, html).unwrap();
        format!("file://{}", path.display())
    }

    pub fn open(&mut self, html: &str) {
        let url = self.save(&format!("page-{}.html", self.calls), html);
        self.load("Page.navigate", json!({"url": url}));
    }

    /// Clicks a link, and waits for the page that it leads to.
    pub fn follow(&mut self, selector: &str) {
        self.load(
            "Runtime.evaluate",
            json!({"expression": format!("document.querySelector({}).click()", json!(selector))}),
        );
    }

    fn load(&mut self, method: &str, params: Value) {
        self.send(method, params);
        self.wait_for(|message| message["method"] == "Page.loadEventFired");
    }

    /// The value of an expression, once the page has drawn all that it has been asked to.
    pub fn eval(&mut self, expression: &str) -> Value {
        let expression = format!("new Promise(requestAnimationFrame).then(() => {expression})");
        let params = json!({"expression": expression, "awaitPromise": true, "returnByValue": true});
        self.call("Runtime.evaluate", params)["result"]["value"].take()
    }

    /// The text of an element, or nothing if it is missing or hidden.
    pub fn text(&mut self, selector: &str) -> String {
        let shown = format!("[document.querySelector({})].find(found => found?.checkVisibility())", json!(selector));
        self.eval(&format!("{shown}?.innerText ?? ''")).as_str().unwrap().to_owned()
    }

    /// The point at these shares of an element's width and height, having scrolled it into view.
    pub fn point(&mut self, selector: &str, across: f64, down: f64) -> (f64, f64) {
        let element = format!("document.querySelector({})", json!(selector));
        self.eval(&format!("{element}.scrollIntoViewIfNeeded()"));
        let rectangle = self.eval(&format!("{element}.getBoundingClientRect().toJSON()"));
        let [x, y, width, height] = ["x", "y", "width", "height"].map(|name| rectangle[name].as_f64().unwrap());
        (x + width * across, y + height * down)
    }

    fn mouse(&mut self, kind: &str, (x, y): (f64, f64), button: &str, modifiers: u8) {
        let params = json!({"type": kind, "x": x, "y": y, "button": button, "clickCount": 1, "modifiers": modifiers});
        self.call("Input.dispatchMouseEvent", params);
    }

    pub fn hover(&mut self, point: (f64, f64)) {
        self.mouse("mouseMoved", point, "none", 0);
    }

    pub fn drag(&mut self, from: (f64, f64), to: (f64, f64), modifiers: u8) {
        self.mouse("mousePressed", from, "left", modifiers);
        self.mouse("mouseMoved", to, "left", modifiers);
        self.mouse("mouseReleased", to, "left", modifiers);
    }

    pub fn click(&mut self, selector: &str, modifiers: u8) {
        let point = self.point(selector, 0.5, 0.5);
        self.drag(point, point, modifiers);
    }

    pub fn wheel(&mut self, (x, y): (f64, f64), delta: f64, modifiers: u8) {
        let params =
            json!({"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": delta, "modifiers": modifiers});
        self.call("Input.dispatchMouseEvent", params);
    }

    pub fn press(&mut self, key: &str) {
        self.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": key}));
    }

    pub fn type_into(&mut self, selector: &str, text: &str) {
        self.click(selector, 0);
        self.call("Input.insertText", json!({"text": text}));
    }

    /// Picks from a menu, whose pop-up is beyond the protocol's reach.
    pub fn choose(&mut self, selector: &str, option: &str) {
        let menu = format!("document.querySelector({})", json!(selector));
        let position = self.eval(&format!("[...{menu}.options].findIndex(each => each.text === {})", json!(option)));
        assert_ne!(position, -1, "{selector} has no {option}");
        self.eval(&format!("Object.assign({menu}, {{selectedIndex: {position}}}).dispatchEvent(new Event('change'))"));
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Closing the pipe asks it to leave, so that its helpers go too and its profile can be removed.
        drop(self.child.stdin.take());
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
