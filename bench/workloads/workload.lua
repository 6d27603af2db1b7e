local function show(...) print(table.concat({ string.format(("%s "):rep(select("#", ...)), ...) })) end

local numbers = {}
for i = 1, 500 do numbers[i] = (i * 7919) % 251 - 100.5 * (i % 2) end
table.sort(numbers, function(a, b) return a > b end)
table.insert(numbers, 3, 0); table.remove(numbers, 1); table.move(numbers, 1, 5, 7)
show(#numbers, numbers[1], table.unpack(numbers, 6, 9))
show(7 // 2, -7 % 3, 2 ^ 0.5, 7.5 // 2, 1 << 62, ~5 & 0xff, math.maxinteger + 1, 3 == 3.0, "10" + 1, math.tointeger(8.0), 1 / 0)

for word, digits in ("alpha=12, beta=345"):gmatch("(%a+)=(%d+)") do show(word:upper():reverse(), tonumber(digits, 8)) end
show(("hello world"):gsub("o", { o = "0" })); show(("f(a(b)c)"):find("%b()")); show(("THE (quick) fox"):match("%f[%a]%l+"))
show(("%5.2f %-4d %q %x %g"):format(math.pi, 7, "a\n\0b", 255, 1e100), string.unpack("<i2zd", string.pack("<i2zd", -2, "s", 1.5)))
show(utf8.char(228, 8364), utf8.len("häß"), utf8.codepoint("€"), utf8.offset("häß", 3))

local Vector = {}
Vector.__index = Vector
Vector.__add = function(a, b) return setmetatable({ x = a.x + b.x }, Vector) end
Vector.__lt = function(a, b) return a.x < b.x end
Vector.__concat = function(a, b) return "v" .. (type(a) == "table" and a.x or a) .. (type(b) == "table" and b.x or b) end
Vector.__call = function(self, n) return self.x * n end
Vector.__close = function(self) show("closed", self.x) end
do
  local v <close> = setmetatable({ x = 2 }, Vector)
  show((v + v)(3), v < v + v, v .. "!")
end

local squares = coroutine.wrap(function(n)
  for i = 1, n do pcall(coroutine.yield, i * i) end
  error({ code = 7 })
end)
show(squares(2), squares(), select(2, pcall(squares)).code)
for _, source in ipairs({ "return 1 +", "goto nowhere", "local a <const> = 1; a = 2", "return nil + 1", "return #5", "x = 'a\\q'",
  "local t = {} ; return t.a.b", "return ('x'):rep(-1), 0x1p4, [==[long]==]", "for i = 1, 3, 0 do end",
  "local function f() return 1 + f() end return f()", "local n = 0 repeat n = n + 1 if n == 2 then goto out end until false ::out:: return n" }) do
  local chunk, message = load(source, "=source")
  show(message or select(2, pcall(chunk)))
end
show(load(string.dump(function(a, ...) return a, select("#", ...) end, true), "dumped", "b")(1, 2, 3))

local weak = setmetatable({}, { __mode = "k" })
for _, mode in ipairs({ "generational", "incremental" }) do
  collectgarbage(mode)
  for i = 1, 20000 do weak[setmetatable({}, { __gc = function() end })] = tostring(i) .. "x" end
  collectgarbage(); collectgarbage()
end
show(next(weak), debug.getinfo(1, "l").currentline, os.time({ year = 2020, month = 1, day = 1 }) > 0)
local file = io.tmpfile()
file:write("12 0x1F\nrest\n", 3.5); file:seek("set"); show(file:read("n", "n", "l", "L", "a")); file:close()
