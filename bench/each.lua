-- Posts a form with one token after another. Arguments: the body up to the token, the Authorization header, and a
-- file with a token on each line. A refresh token is used once, and its successor joins the queue.
local thread
function setup(only) thread = only end

local queue, first, last = {}, 1, 0
local function push(token)
  last = last + 1
  queue[last] = token
end

function init(args)
  opening, wrong = args[1], 0
  refreshing = opening:find("refresh_token=$") ~= nil
  wrk.headers["Authorization"] = args[2]
  wrk.headers["Content-Type"] = "application/x-www-form-urlencoded"
  for token in io.lines(args[3]) do push(token) end
end

function request()
  local token = queue[first]
  queue[first], first = nil, first + 1
  if not refreshing then push(token) end
  return wrk.format("POST", nil, nil, opening .. token)
end

function response(_, _, body)
  local successor = refreshing and body:match('"refresh_token":"([^"]+)"')
  if successor then
    push(successor)
  elseif not body:find('"active":true', 1, true) then
    wrong = wrong + 1
  end
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format('{"rate":%f,"p99":%f,"failed":%d}\n',
    summary.requests / summary.duration * 1e6,
    latency:percentile(99) / 1000,
    e.connect + e.read + e.write + e.timeout + thread:get("wrong")))
end
