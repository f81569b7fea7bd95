-- Posts one form again and again, and prints the result as JSON. Arguments: the body, and the Authorization header or "".
-- With none, it sends a GET.
function init(args)
  if not args[1] then return end
  wrk.method = "POST"
  wrk.body = args[1]
  if args[2] ~= "" then wrk.headers["Authorization"] = args[2] end
  wrk.headers["Content-Type"] = "application/x-www-form-urlencoded"
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format('{"count":%d,"rate":%f,"p99":%f,"failed":%d}\n',
    summary.requests,
    summary.requests / summary.duration * 1e6,
    latency:percentile(99) / 1000,
    e.connect + e.read + e.write + e.status + e.timeout))
end
