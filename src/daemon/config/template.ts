/** A new config file. A line of the form `# key = value` shows the default, or an example where there is none. */
export const configTemplate = (listen: string | undefined): string => `\
# bunkerd's settings. To change one, remove the "#" before it.
# Check this file with \`bunkerd doctor\`, and apply it with \`bunkerd reload\` or \`systemctl reload bunkerd\`.

# The relays that apps reach this bunker through. \`bunkerd relay add\` and \`remove\` edit this list.
relays = []

# Reach relays and the webhook through a SOCKS5 proxy such as Tor, which also resolves their names.
# proxy = "socks5://127.0.0.1:9050"

[builtin_relay]
# A small relay inside bunkerd, for signing traffic only.
# enabled = true
${listen === undefined ? '# listen = "127.0.0.1:4646"' : `listen = ${JSON.stringify(listen)}`}
# Its address for other devices, when it stands behind a reverse proxy or an onion service.
# public_url = "wss://bunker.example.com"

[approvals]
# How long a request waits for you before its app gets an error.
# timeout = "5m"
# How many requests may wait at once.
# max_per_client = 1000
# max_total = 5000

[transcript]
# Remove event contents older than this, such as "6mo" or "1y". The records stay, and still verify. Unset: keep them.
# keep_content = "90d"

[lock]
# Lock when no key has been used for this long. Unset: never.
# after_idle = "30m"

[notify]
# Run a program when bunkerd needs you. There is no shell, and the program gets JSON on its standard input.
# command = ["notify-send", "bunkerd needs you"]
# Post a line of text, in the form that ntfy accepts. The token is sent as "Authorization: Bearer".
# webhook = "https://ntfy.example.com/my-topic"
# webhook_token = "tk_example"
# events = ["pending", "locked", "relays_down"]
# Also say which app asks for what. An event's content is never sent.
# details = false
# The least time between two notifications of one sort. What happens in between is grouped into the next.
# interval = "30s"

[web]
# The page where you approve with a passkey. It is off until listen or public_url is set. A change needs a restart.
# listen = "127.0.0.1:4647"
# Its address for your phone, where a TLS proxy passes requests on to it.
# public_url = "https://bunker.example.com"
# Also sign in with OpenID Connect. That lets one read, deny and lock; approving still takes the passkey.
# oidc_issuer = "https://issuer.hello.coop"
# oidc_client_id = "app_example"

[metrics]
# Prometheus metrics at /metrics and a health check at /health, on loopback only.
# enabled = false
# listen = "127.0.0.1:9464"

[log]
# One of debug, info, warn, error and silent.
# level = "info"
`;
