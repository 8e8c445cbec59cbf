-- For wrk: sends the raw requests of a file in turn, and prints one line of JSON at the end.
-- The file's requests are separated by NUL bytes. One that has a run of "@" redeems a code instead:
-- it is sent once for each code that a redirect has brought.
local requests, codes, turn, exchange = {}, {}, 0, nil

local function keep_code(_, headers)
  codes[#codes + 1] = (headers["Location"] or ""):match("[?&]code=([^&]+)")
end

function init(args)
  local file = assert(io.open(args[1], "rb"))
  for raw in file:read("*a"):gmatch("%Z+") do
    if raw:find("@@@@") then
      -- Only then does wrk take the time to show its replies.
      exchange, response = raw, keep_code
    else
      requests[#requests + 1] = raw
    end
  end
end

function request()
  local code = table.remove(codes, 1)
  if code then
    return (exchange:gsub("@+", function(room) return code .. ("&"):rep(#room - #code) end))
  end
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"count": %d, "seconds": %f, "p99_ms": %f, "failed": %d}\n',
    summary.requests, summary.duration / 1e6, latency:percentile(99) / 1e3,
    errors.status + errors.connect + errors.read + errors.write + errors.timeout))
end
