#include "law/file.hpp"

#include <zlib.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace arslo {
namespace {

constexpr int kVersion = 1;
constexpr std::size_t kMostBytes = 32U << 20U;
constexpr int kMostDepth = 16;

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "the checksum is of little-endian numbers");

void append_pieces(const Json& value, std::string& bytes) {
  if (value.is_object()) {
    for (const auto& [key, item] : value.items()) {  // in the order of the keys
      bytes += key;
      append_pieces(item, bytes);
    }
  } else if (value.is_array()) {
    bytes += '[';
    for (const Json& item : value) {
      append_pieces(item, bytes);
    }
    bytes += ']';
  } else if (value.is_string()) {
    bytes += value.get<std::string>();
  } else if (value.is_null()) {
    bytes += "null";
  } else {
    const double number = value.is_boolean() ? value.get<int>() : value.get<double>() + 0.0;
    bytes.append(reinterpret_cast<const char*>(&number), sizeof number);
  }
}

uLong checksum(const Json& content) {
  std::string bytes;
  append_pieces(content, bytes);
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

std::string text_of(const std::string& path) {
  std::error_code error;
  const auto size = std::filesystem::file_size(path, error);
  if (error) {
    throw LawError("cannot be read: " + error.message());
  }
  if (size > kMostBytes) {
    throw LawError("a law has at most 32 MiB");
  }
  const std::ifstream file(path, std::ios::binary);
  if (!file) {
    throw LawError(std::string("cannot be read: ") + std::strerror(errno));
  }
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

}  // namespace

Json parse_json(const std::string& text) {
  if (text.size() > kMostBytes) {
    throw LawError("it has over 32 MiB");
  }
  return Json::parse(text, [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > kMostDepth) {
      throw LawError("it is nested too deeply");
    }
    return true;
  });
}

Json read_law(const std::string& path) {
  try {
    const Json document = parse_json(text_of(path));
    if (!document.is_object() || document.value("format", Json()) != "arslo_ros law") {
      throw LawError("this is not an exported law; `arslo export` writes one");
    }
    if (document.at("version") != kVersion) {
      throw LawError("the law has format version " + document.at("version").dump() +
                     ", and this release reads version 1; upgrade arslo_ros2_control");
    }
    if (document.at("crc32") != checksum(document.at("content"))) {
      throw LawError("the law is damaged (its checksum does not match); export it again");
    }
    return document.at("content");
  } catch (const Json::exception& error) {
    throw LawError(std::string("the law is damaged (") + error.what() + "); export it again");
  }
}

}  // namespace arslo
