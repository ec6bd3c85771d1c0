// A page for each figure and diagram, from which they are saved as files of their own.

#import "diagram.typ": drawing

#set page(width: auto, height: auto, margin: 0pt)
#set text(font: "New Computer Modern", size: 10pt)

#for entry in json("report.json").studies {
  let study = json(entry.folder + "/data.json")
  for file in study.pictures {
    if file == none { page(margin: 4pt, drawing(study.model.diagram)) } else { page(image(file)) }
  }
}
