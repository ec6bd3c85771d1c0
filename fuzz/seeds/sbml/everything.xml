<sbml level="3"><model name="m" timeUnits="u" conversionFactor="k"><notes>n</notes>
<listOfUnitDefinitions><unitDefinition id="u"><listOfUnits><unit kind="second" multiplier="60"/></listOfUnits></unitDefinition></listOfUnitDefinitions>
<listOfFunctionDefinitions><functionDefinition id="f"><math><lambda><bvar><ci>x</ci></bvar><apply><power/><ci>x</ci><cn>2</cn></apply></lambda></math></functionDefinition></listOfFunctionDefinitions>
<listOfCompartments><compartment id="V" size="2"/></listOfCompartments>
<listOfSpecies><species id="S" compartment="V" initialAmount="9"/><species id="I" compartment="V" initialConcentration="1" boundaryCondition="0"/></listOfSpecies>
<listOfParameters><parameter id="k" value="1"/><parameter id="p" value="-1"/><parameter id="t"/></listOfParameters>
<listOfInitialAssignments><initialAssignment symbol="k"><math><apply><ci>f</ci><ci>I</ci></apply></math></initialAssignment></listOfInitialAssignments>
<listOfRules><rateRule variable="p"><math><piecewise><piece><pi/><apply><lt/><ci>S</ci><cn type="rational">1<sep/>2</cn></apply></piece><otherwise><cn>0</cn></otherwise></piecewise></math></rateRule>
<assignmentRule variable="t"><math><apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/rateOf"/><ci>S</ci></apply></math></assignmentRule></listOfRules>
<listOfReactions><reaction id="r"><listOfReactants><speciesReference id="n" species="S" stoichiometry="2"/></listOfReactants><listOfProducts><speciesReference species="I"/></listOfProducts>
<kineticLaw><math><apply><minus/><apply><times/><ci>k</ci><ci>S</ci></apply><ci>I</ci></apply></math><listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters></kineticLaw></reaction></listOfReactions>
</model></sbml>
