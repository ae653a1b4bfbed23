#include "config/numpy_file.h"

#include <fmt/format.h>
#include <zlib.h>

#include <bit>
#include <cstring>
#include <filesystem>

namespace tellonav {
namespace {

constexpr std::string_view kNpyMagic = "\x93NUMPY";
constexpr std::size_t kMaxArrayBytes = 16384;  // Of each array, no more is inflated.

class NumpyReader {
 public:
  explicit NumpyReader(const std::string& name)
      : root_{.kind = Node::Kind::table, .file = std::make_shared<const std::string>(name)} {}

  Node read(std::string_view bytes) {
    bytes.starts_with(kNpyMagic) ? add_array({}, bytes) : add_archive(bytes);
    const auto is_list = [](const Node& child) { return child.kind == Node::Kind::list; };
    if (pickled_ && std::none_of(root_.children.begin(), root_.children.end(), is_list)) {
      throw needs_python(*root_.file, "NumPy's file of pickled objects", "numpy",
                         bytes.starts_with(kNpyMagic) ? "numpy.load({}, allow_pickle=True).tolist()"
                                                      : "[*numpy.load({}, allow_pickle=True).values()][0].tolist()");
    }
    return std::move(root_);
  }

 private:
  [[noreturn]] void fail(const char* cause) const {
    throw InputError(fmt::format("{}: {}. Save it again with numpy.savez, or copy it again.", *root_.file, cause));
  }

  std::string_view part(std::string_view bytes, std::uint64_t from, std::uint64_t size) const {
    if (from > bytes.size() || size > bytes.size() - from) fail("this NumPy file is truncated");
    return bytes.substr(from, size);
  }

  /// Little-endian.
  std::uint64_t integer(std::string_view bytes, std::uint64_t from, std::size_t size) const {
    static_assert(std::endian::native == std::endian::little);
    std::uint64_t value = 0;
    std::memcpy(&value, part(bytes, from, size).data(), size);
    return value;
  }

  /// What follows `'key': ` in the header's dictionary.
  std::string_view field(std::string_view header, std::string_view key) const {
    const std::size_t colon = header.find(':', header.find(key));
    if (colon == std::string_view::npos) fail("this NumPy file's header is damaged");
    return trimmed(header.substr(colon + 1));
  }

  std::vector<std::size_t> shape_of(std::string_view header) const {
    std::string_view text = field(header, "shape");
    text = text.substr(0, text.find(')'));
    std::vector<std::size_t> shape;
    for (std::size_t at = 0; (at = text.find_first_of("0123456789", at)) != std::string_view::npos;) {
      const std::size_t end = text.find_first_not_of("0123456789", at);
      shape.push_back(static_cast<std::size_t>(std::min(parse_number(text.substr(at, end - at)).value_or(1e6), 1e6)));
      at = end;
    }
    return shape;
  }

  std::string element(std::string bytes, std::string_view type) const {
    if (type[1] == 'U' || type[1] == 'S') {
      std::erase(bytes, '\0');
      return bytes;
    }
    if (type[0] == '>') std::reverse(bytes.begin(), bytes.end());
    const std::uint64_t bits = integer(bytes, 0, bytes.size());
    if (type[1] != 'f') return std::to_string(bits);  // Only sizes and flags are whole numbers.
    return bytes.size() == 4 ? fmt::format("{}", std::bit_cast<float>(static_cast<std::uint32_t>(bits)))
                             : fmt::format("{}", std::bit_cast<double>(bits));
  }

  void add_array(const std::string& key, std::string_view bytes) {
    const std::size_t length_bytes = integer(bytes, 6, 1) == 1 ? 2 : 4;
    const std::string_view header = part(bytes, 8 + length_bytes, integer(bytes, 8, length_bytes));
    const std::string_view data = bytes.substr(8 + length_bytes + header.size());
    std::string_view type = part(field(header, "descr"), 1, 4);  // Such as <f8.
    type = type.substr(0, type.find_first_of("'\"", 2));
    pickled_ = pickled_ || type[1] == 'O';
    const auto width = static_cast<std::size_t>(std::clamp(parse_number(type.substr(2)).value_or(0.0), 0.0, 99.0));
    const bool is_word = type[1] == 'U' || type[1] == 'S';
    const bool is_whole = std::string_view("iub").find(type[1]) != std::string_view::npos && width >= 1 && width <= 8;
    const std::vector<std::size_t> shape = shape_of(header);
    std::size_t count = 1;
    for (const std::size_t side : shape) count = std::min(count * side, kMaxNumpyValues + 1);
    if (count > kMaxNumpyValues || !(is_word || is_whole || (type[1] == 'f' && (width == 4 || width == 8)))) return;

    const std::size_t size = type[1] == 'U' ? 4 * width : width;
    const bool by_columns = field(header, "fortran_order").starts_with("True") && shape.size() == 2;
    Node list{.kind = Node::Kind::list, .file = root_.file};
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t stored = by_columns ? i % shape[1] * shape[0] + i / shape[1] : i;
      list.children.push_back({.kind = Node::Kind::scalar,
                               .file = root_.file,
                               .scalar = element(std::string(part(data, stored * size, size)), type)});
    }
    root_.children.push_back(count == 1 ? list.children[0] : list);
    root_.children.back().key = key;
  }

  std::string inflated(std::string_view packed) const {
    std::string bytes(kMaxArrayBytes, '\0');
    z_stream stream{.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data())),
                    .avail_in = static_cast<uInt>(packed.size()),
                    .next_out = reinterpret_cast<Bytef*>(bytes.data()),
                    .avail_out = kMaxArrayBytes};
    const int status = inflateInit2(&stream, -MAX_WBITS) == Z_OK ? inflate(&stream, Z_SYNC_FLUSH) : Z_MEM_ERROR;
    inflateEnd(&stream);
    if (status != Z_OK && status != Z_STREAM_END) fail("this .npz is damaged");
    bytes.resize(stream.total_out);
    return bytes;
  }

  /// A zip file. Only the directory at its end has every member's size.
  void add_archive(std::string_view bytes) {
    const std::size_t end = bytes.rfind("PK\x05\x06");
    if (end == std::string_view::npos) fail("this .npz is truncated");
    const std::uint64_t count = integer(bytes, end + 10, 2);
    if (count > kMaxNumpyArrays) fail("this .npz has far more arrays than a calibration needs");
    for (std::uint64_t i = 0, at = integer(bytes, end + 16, 4); i < count; ++i) {
      const std::string_view entry = part(bytes, at, 46);
      const std::filesystem::path name = part(bytes, at + 46, integer(entry, 28, 2));
      at += 46 + integer(entry, 28, 2) + integer(entry, 30, 2) + integer(entry, 32, 2);
      const std::uint64_t local = integer(entry, 42, 4);
      const std::string_view stored = part(
          bytes, local + 30 + integer(bytes, local + 26, 2) + integer(bytes, local + 28, 2), integer(entry, 20, 4));
      const std::string array =
          integer(entry, 10, 2) == 0 ? std::string(stored.substr(0, kMaxArrayBytes)) : inflated(stored);
      if (array.size() < kMaxArrayBytes &&
          crc32_z(0, reinterpret_cast<const Bytef*>(array.data()), array.size()) != integer(entry, 16, 4))
        fail("this .npz is damaged: a checksum is wrong");
      if (array.starts_with(kNpyMagic)) add_array(name.stem(), array);
    }
  }

  Node root_;
  bool pickled_ = false;
};

std::string python_text(std::string_view text) {
  std::string literal = "'";
  for (const char c : text) {
    const bool is_special = c == '\'' || c == '\\' || static_cast<unsigned char>(c) < ' ';
    literal += is_special ? fmt::format("\\x{:02x}", c) : std::string(1, c);
  }
  return literal + "'";
}

}  // namespace

bool is_numpy(std::string_view bytes) { return bytes.starts_with(kNpyMagic) || bytes.starts_with("PK\x03\x04"); }

Node parse_numpy(const std::string& name, std::string_view bytes) { return NumpyReader(name).read(bytes); }

InputError needs_python(const std::string& name, std::string_view what, std::string_view imports,
                        std::string_view load) {
  const std::string out = std::filesystem::path(name).replace_extension().string() + "_plain.npz";
  // NOLINTNEXTLINE(modernize-return-braced-init-list): the constructor is explicit.
  return InputError(fmt::format(
      "{}: this is {}, which can run code, so it is never loaded. If you trust it, convert it with this line of "
      "Python:\nimport {}; d = {}; numpy.savez({}, *([] if type(d) is dict else d if type(d) in (list, tuple) else "
      "[d]), **(d if type(d) is dict else {{}}))",
      name, what, imports, fmt::format(fmt::runtime(load), python_text(name)), python_text(out)));
}

}  // namespace tellonav
