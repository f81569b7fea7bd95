-- Posts a form with one token after another. Arguments: the body up to the token, the Authorization header or "",
-- a file with a token on each line, and a text that every answer must hold.
-- A refresh token is used once, and its successor joins the queue. An assertion is used once.
local thread
function setup(only) thread = only end

local queue, first, last = {}, 1, 0
local function push(token)
  last = last + 1
  queue[last] = token
end

function init(args)
  opening, expected, wrong, short = args[1], args[4], 0, 0
  refreshing = opening:find("refresh_token=$") ~= nil
  once = refreshing or opening:find("client_assertion=$") ~= nil
  if args[2] ~= "" then wrk.headers["Authorization"] = args[2] end
  wrk.headers["Content-Type"] = "application/x-www-form-urlencoded"
  for token in io.lines(args[3]) do push(token) end
end

function request()
  local token = queue[first]
  if not token then
    short = 1
    wrk.thread:stop()
    return ""
  end
  queue[first], first = nil, first + 1
  if not once then push(token) end
  return wrk.format("POST", nil, nil, opening .. token)
end

function response(status, _, body)
  local successor = refreshing and body:match('"refresh_token":"([^"]+)"')
  if successor then push(successor) end
  if status ~= 200 or not body:find(expected, 1, true) or (refreshing and not successor) then
    wrong = wrong + 1
    if wrong == 1 then io.write(status, " ", body:sub(1, 300), "\n") end
  end
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format('{"count":%d,"rate":%f,"p99":%f,"failed":%d,"short":%d}\n',
    summary.requests,
    summary.requests / summary.duration * 1e6,
    latency:percentile(99) / 1000,
    e.connect + e.read + e.write + e.timeout + thread:get("wrong"),
    thread:get("short")))
end
