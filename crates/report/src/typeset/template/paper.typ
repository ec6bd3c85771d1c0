#import "epifolio/report.typ": default-report

#default-report()
