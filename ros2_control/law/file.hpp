// The file of an exported law. docs/export.md has its format.
#pragma once

#include <nlohmann/json.hpp>
#include <stdexcept>
#include <string>

namespace arslo {

using Json = nlohmann::json;

// A law or an order cannot be used. The message names the cause.
class LawError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Parse text of a bounded size and depth. Throws LawError, or one of Json's errors.
Json parse_json(const std::string& text);

// Return a file's content, once its checksum has been verified. Throws LawError.
Json read_law(const std::string& path);

}  // namespace arslo
