#include <tinyxml2.h>

#include <sstream>

#include "config/node.h"

namespace tellonav {
namespace {

Node convert(const tinyxml2::XMLElement& element, const std::shared_ptr<const std::string>& file, int depth,
             int& nodes) {
  const Node blank{.file = file, .line = element.GetLineNum()};
  const auto count = [&] {
    if (++nodes > kMaxNodes || depth > kMaxNesting)
      blank.fail("the file is too large or too deeply nested for a calibration.");
  };
  count();
  Node node = blank;
  node.key = element.Name();
  for (const auto* child = element.FirstChildElement(); child != nullptr; child = child->NextSiblingElement()) {
    node.children.push_back(convert(*child, file, depth + 1, nodes));
    node.kind = node.children.back().key == "_" ? Node::Kind::list : Node::Kind::table;
  }
  if (!node.children.empty() || element.GetText() == nullptr) return node;

  std::istringstream words(element.GetText());
  for (Node word = blank; words >> word.scalar;) {
    count();
    word.kind = Node::Kind::scalar;
    node.children.push_back(word);
  }
  node.kind = Node::Kind::list;
  if (node.children.size() == 1) {
    node.kind = Node::Kind::scalar;
    node.scalar = node.children[0].scalar;
    node.children.clear();
  }
  return node;
}

}  // namespace

Node parse_opencv_xml(const TextFile& file) {
  tinyxml2::XMLDocument document;
  if (document.Parse(file.text.c_str()) != tinyxml2::XML_SUCCESS || document.RootElement() == nullptr) {
    throw InputError(file.name, std::max(1, document.ErrorLineNum()),
                     "this is not valid XML. Check that every tag is closed.");
  }
  int nodes = 0;
  Node root = convert(*document.RootElement(), std::make_shared<const std::string>(file.name), 0, nodes);
  finish_document(root);
  return root;
}

}  // namespace tellonav
